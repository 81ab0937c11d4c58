package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sssc/sssc/nist"
)

// The plots of this file have a dot for each row of a NIST report, numbered from
// 1, on a stripe for each test. A dot is amber outside the specification's limit
// for a single row, and red if the verdict rejects its row too.

// ProportionPlot shows each row's passing proportion, and the interval in which it should lie.
func ProportionPlot(title string, rows []nist.Result) *plot.Plot {
	p := rowPlot(title, "passing proportion", rows, func(r *nist.Result) (float64, bool) {
		return r.Proportion(), r.OutsideInterval()
	})
	// The interval is wider for tests that apply to fewer sequences.
	for first := 0; first < len(rows); {
		total, end := rows[first].Total, first
		for end < len(rows) && rows[end].Total == total {
			end++
		}
		if total > 0 {
			low, high := rows[first].Interval()
			for _, y := range []float64{low, high} {
				line := Level(y, Grey)
				line.XMin, line.XMax = float64(first)+0.5, float64(end)+0.5
				p.Add(line)
				p.Y.Min, p.Y.Max = min(p.Y.Min, y), max(p.Y.Max, y)
			}
		}
		first = end
	}
	if p.Y.Min > p.Y.Max {
		p.Y.Min, p.Y.Max = 0, 1
	}
	margin := (p.Y.Max - p.Y.Min) / 20
	p.Y.Min, p.Y.Max = p.Y.Min-margin, p.Y.Max+margin
	return p
}

// uniformityLimit is the least P-value of uniformity that SP 800-22 accepts for a single row.
const uniformityLimit = 0.0001

// UniformityPlot shows the P-value of each row's uniformity, and its limit.
func UniformityPlot(title string, rows []nist.Result) *plot.Plot {
	return pValuePlot(title, "P-value of uniformity", rows, uniformityLimit, func(r *nist.Result) float64 { return r.Uniformity })
}

// smallestPlotted is where smaller P-values are drawn.
const smallestPlotted = 1e-8

func pValuePlot(title, label string, rows []nist.Result, limit float64, pValue func(*nist.Result) float64) *plot.Plot {
	p := rowPlot(title, label, rows, func(r *nist.Result) (float64, bool) {
		return math.Log10(max(pValue(r), smallestPlotted)), pValue(r) < limit
	})
	p.Add(Level(math.Log10(limit), Grey))
	p.Y.Min, p.Y.Max = math.Floor(min(p.Y.Min, math.Log10(limit/2)))-0.15, 0.15
	var ticks plot.ConstantTicks
	for exponent := 0.0; exponent >= p.Y.Min; exponent-- {
		label := fmt.Sprintf("%.0e", math.Pow(10, exponent))
		if exponent >= -4 {
			label = fmt.Sprintf("%.*f", int(-exponent), math.Pow(10, exponent))
		} else if exponent <= math.Log10(smallestPlotted)+0.5 {
			label = "≤ " + label
		}
		ticks = append(ticks, plot.Tick{Value: exponent, Label: label})
	}
	p.Y.Tick.Marker = ticks
	return p
}

// rowPlot draws a dot for each row, but for those whose value is NaN.
func rowPlot(title, label string, rows []nist.Result, value func(*nist.Result) (y float64, outside bool)) *plot.Plot {
	var inside, outside, rejected plotter.XYs
	for i := range rows {
		y, isOutside := value(&rows[i])
		if math.IsNaN(y) {
			continue
		}
		point := plotter.XY{X: float64(i + 1), Y: y}
		switch {
		case isOutside && rows[i].Rejected:
			rejected = append(rejected, point)
		case isOutside:
			outside = append(outside, point)
		default:
			inside = append(inside, point)
		}
	}
	p := NewPlot(title, "row", label)
	p.Add(stripes(rows), Dots(inside, Blue), Dots(outside, Amber), Dots(rejected, Red))
	p.X.Min, p.X.Max = 0.5, float64(len(rows))+0.5
	p.X.Tick.Marker = rowTicks(len(rows))
	return p
}

func rowTicks(rows int) (ticks plot.ConstantTicks) {
	step := 1
	for _, s := range []int{2, 5, 10, 20, 50, 100, 200} {
		if rows > 10*step {
			step = s
		}
	}
	for row := step; row <= rows; row += step {
		ticks = append(ticks, plot.Tick{Value: float64(row), Label: fmt.Sprint(row)})
	}
	return ticks
}

// stripes shades the rows of every other test.
type stripes []nist.Result

func (s stripes) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	first := 0
	for i, rows := range ByTest(s) {
		if i%2 == 0 {
			left, right := x(float64(first)+0.5), x(float64(first+len(rows))+0.5)
			c.FillPolygon(Pale, []vg.Point{{X: left, Y: c.Min.Y}, {X: right, Y: c.Min.Y}, {X: right, Y: c.Max.Y}, {X: left, Y: c.Max.Y}})
		}
		first += len(rows)
	}
}

// RowKey says which of the plots' rows belong to which test.
func RowKey(rows []nist.Result) string {
	var parts []string
	first := 1
	for _, group := range ByTest(rows) {
		numbers := fmt.Sprint(first)
		if len(group) > 1 {
			numbers = fmt.Sprintf("%d–%d", first, first+len(group)-1)
		}
		parts, first = append(parts, fmt.Sprintf("%s\u00a0%s", numbers, group[0].Test)), first+len(group)
	}
	return strings.Join(parts, ", ")
}

// ByTest cuts rows into one group for each test.
func ByTest(rows []nist.Result) (groups [][]nist.Result) {
	for len(rows) > 0 {
		end := slices.IndexFunc(rows, func(r nist.Result) bool { return r.Test != rows[0].Test })
		if end < 0 {
			end = len(rows)
		}
		groups, rows = append(groups, rows[:end]), rows[end:]
	}
	return groups
}
