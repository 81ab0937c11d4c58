package paper

import (
	"fmt"
	"html/template"
	"image/color"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"

	"github.com/sssc/sssc/internal/study/report"
	"github.com/sssc/sssc/nist"
)

// A figure is a plot with its caption.
type figure struct {
	SVG     template.HTML
	Caption string
}

func newFigure(p *plot.Plot, height vg.Length, description, caption string) *figure {
	return &figure{report.SVG(p, report.FullWidth, height, description), caption}
}

// figureOf draws a claim's data. It returns nil for those that need no picture.
func figureOf(c Claim) *figure {
	switch data := c.Data.(type) {
	case Reach:
		return reachFigure(data)
	case Convergence:
		return convergenceFigure(data)
	case Periods:
		return periodFigure(data)
	case Algebra:
		return degreeFigure(data.Degrees)
	case []Leak:
		return leakFigure(data)
	case []Race:
		return speedFigure(data)
	case []Generator:
		return figure2(data)
	}
	return nil
}

// labelGap keeps a long label off its axis where a wider font stands in for ours.
const labelGap = "   "

func setRange(p *plot.Plot, left, right, bottom, top float64) {
	p.X.Min = left
	p.X.Max = right
	p.Y.Min = bottom
	p.Y.Max = top
}

// ticksAt labels each value with itself.
func ticksAt(values ...float64) (ticks plot.ConstantTicks) {
	for _, v := range values {
		ticks = append(ticks, plot.Tick{Value: v, Label: fmt.Sprint(v)})
	}
	return ticks
}

func reachFigure(reach Reach) *figure {
	// draw shows masks as columns, with a gap between words.
	draw := func(title string, masks []uint32, name func(word int) string) []*plot.Plot {
		var boxes report.Boxes
		var ticks plot.ConstantTicks
		const mostLabels = 14 // More would run into each other.
		labelEvery := (len(masks)/32 + mostLabels - 1) / mostLabels
		for word := range len(masks) / 32 {
			columns := masks[32*word : 32*word+32]
			x := func(column int) float64 { return float64(word) + 0.03 + 0.94*float64(column)/32 }
			var unreached color.Color = report.Red
			if slices.Max(columns) == 0 {
				unreached = report.Pale
			}
			boxes = append(boxes, report.Box{Left: x(0), Right: x(32), Top: 32, Color: unreached})
			for first, end := range runs(32, func(i int) uint32 { return columns[i] }) {
				for low, high := range runs(32, func(bit int) uint32 { return columns[first] >> bit & 1 }) {
					if columns[first]>>low&1 == 1 {
						boxes = append(boxes, report.Box{Left: x(first), Right: x(end), Bottom: float64(low), Top: float64(high), Color: report.Blue})
					}
				}
			}
			if word%labelEvery == 0 {
				ticks = append(ticks, plot.Tick{Value: float64(word) + 0.5, Label: name(word)})
			}
		}
		p := report.NewPlot(title, "", "bit of k(n)")
		p.Add(boxes)
		setRange(p, 0, float64(len(masks)/32), 0, 32)
		p.X.Tick.Marker, p.Y.Tick.Marker = ticks, ticksAt(0, 16, 32)
		return []*plot.Plot{p}
	}
	return newFigure(report.Panels([][]*plot.Plot{
		draw("From each bit of the ciphertext", reach.Ciphertext, func(word int) string { return fmt.Sprintf("c(n−%d)", len(reach.Ciphertext)/32-word) }),
		draw("From each bit of the key", reach.Key, func(word int) string { return fmt.Sprint("A", word+1) }),
	}), 260, "Which input bits reach which keystream bits",
		"Blue: flipping the input bit was seen to flip the keystream bit. Red: it never did. Grey: the keystream does not read that word.")
}

// runs yields the start and the end of each run of equal values, of n.
func runs[T comparable](n int, value func(i int) T) iter.Seq2[int, int] {
	return func(yield func(first, end int) bool) {
		for first, end := 0, 1; end <= n; end++ {
			if end == n || value(end) != value(first) {
				if !yield(first, end) {
					return
				}
				first = end
			}
		}
	}
}

func convergenceFigure(c Convergence) *figure {
	var boxes report.Boxes
	var names plot.ConstantTicks
	for i, counts := range append(slices.Clone(c.States), c.Keystream) {
		y := float64(c.Maps - i)
		name := fmt.Sprint("map ", i+1)
		if i == c.Maps {
			name = "keystream"
		}
		names = append(names, plot.Tick{Value: y, Label: name + labelGap})
		for t, count := range counts {
			var shade color.Color = report.Amber
			switch count {
			case c.Trials:
				shade = report.Blue
			case 0:
				shade = report.Pale
			}
			boxes = append(boxes, report.Box{Left: float64(t) - 0.47, Right: float64(t) + 0.47, Bottom: y - 0.43, Top: y + 0.43, Color: shade})
		}
	}
	steps := make([]float64, len(c.Keystream))
	for t := range steps {
		steps[t] = float64(t)
	}
	p := report.NewPlot("", "ciphertext words received", "")
	p.Add(boxes)
	setRange(p, -0.5, float64(len(steps))-0.5, -0.5, float64(c.Maps)+0.5)
	p.X.Tick.Marker, p.Y.Tick.Marker = ticksAt(steps...), names
	return newFigure(p, 200, "When each map falls into step",
		fmt.Sprintf("Where a decoder that starts in a random state agrees with the encoder. Blue: in all %s trials. Amber: in some, by a collision. Grey: in none.", commas(c.Trials)))
}

func periodFigure(periods Periods) *figure {
	if len(periods.Quadratic) == 0 {
		return nil
	}
	var points plotter.XYs
	for i, words := range slices.Sorted(slices.Values(periods.Quadratic)) {
		if words > 0 {
			points = append(points, plotter.XY{X: float64(i + 1), Y: math.Log2(float64(words))})
		}
	}
	p := report.NewPlot("", "keys, by period", "log2 of the period")
	p.Add(report.Dots(points, report.Blue), report.Level(smallEstimate, report.Red))
	setRange(p, 0.5, float64(len(periods.Quadratic))+0.5, 0, smallEstimate+4)
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.ConstantTicks{}, ticksAt(0, 8, 16, 24, 32)
	return newFigure(p, 170, "Measured periods beside the paper's estimate",
		fmt.Sprintf("Periods in words at N=%d, with the quadratic S-box, or a chosen one that is no permutation. The dashed line is the paper's rule.", smallMaps))
}

func degreeFigure(measured []Degrees) *figure {
	var row []*plot.Plot
	for _, d := range measured {
		var bars report.Boxes
		for bit, degree := range d.OfSBox {
			bars = append(bars, report.Box{Left: float64(bit) - 0.4, Right: float64(bit), Top: float64(degree), Color: report.Grey})
			bars = append(bars, report.Box{Left: float64(bit), Right: float64(bit) + 0.4, Top: float64(d.OfFirstMap[bit]), Color: report.Blue})
		}
		p := report.NewPlot(d.SBox+" S-box", "output bit, the lowest first", "degree")
		p.Add(bars)
		setRange(p, -0.6, 7.6, 0, 16)
		p.X.Tick.Marker = ticksAt(0, 1, 2, 3, 4, 5, 6, 7)
		p.Y.Tick.Marker = ticksAt(0, 4, 8, 12, 16)
		row = append(row, p)
	}
	return newFigure(report.Panels([][]*plot.Plot{row}), 180, "Algebraic degree of the S-box and of the first map",
		"Exact degrees over GF(2). Grey: the S-box, in its 8 input bits. Blue: the low byte of the first map's output, in the 16 key bits that it depends on.")
}

func leakFigure(leaks []Leak) *figure {
	var row []*plot.Plot
	for _, leak := range leaks {
		shade := report.Blue
		if leak.beyondChance() {
			shade = report.Red
		}
		var bars report.Boxes
		top := 2.0
		for value, count := range leak.Keystream {
			height := 256 * float64(count) / float64(leak.Bytes)
			bars = append(bars, report.Box{Left: float64(value), Right: float64(value + 1), Top: height, Color: shade})
			top = max(top, math.Ceil(height))
		}
		p := report.NewPlot(leak.SBox, "keystream byte", "")
		p.Add(bars)
		setRange(p, 0, 256, 0, top)
		p.X.Tick.Marker, p.Y.Tick.Marker = ticksAt(0, 64, 128, 192, 255), ticksAt(0, 1, top)
		row = append(row, p)
	}
	row[0].Y.Label.Text = "relative frequency"
	return newFigure(report.Panels([][]*plot.Plot{row}), 180, "Histograms of keystream bytes",
		"How often each value of a keystream byte comes up, over many keys. A sound keystream is flat at 1.")
}

func speedFigure(races []Race) *figure {
	var bars report.Boxes
	var names plot.ConstantTicks
	fastest := 0.0
	add := func(y, speed float64, name string, shade color.Color) {
		bars = append(bars, report.Box{Right: speed, Bottom: y - 0.4, Top: y + 0.4, Color: shade})
		names = append(names, plot.Tick{Value: y, Label: name + labelGap})
		fastest = max(fastest, speed)
	}
	for i, r := range races {
		add(-2.5*float64(i), r.WLH, "WLH "+r.Direction, report.Blue)
		add(-2.5*float64(i)-1, r.AES, "AES-"+r.Mode, report.Grey)
	}
	p := report.NewPlot("", "MB/s", "")
	p.Add(bars)
	setRange(p, 0, 1.05*fastest, bars[len(bars)-1].Bottom-0.2, 0.6)
	p.Y.Tick.Marker = names
	return newFigure(p, 140, "Speed beside AES", "One core of the machine that made this page, on buffers of 16 KiB.")
}

// figure2 is the paper's Fig. 2 (a) and (b), for each generator.
func figure2(generators []Generator) *figure {
	var panels [][]*plot.Plot
	var rows []nist.Result
	for _, g := range generators {
		rows = nil
		var chiSquares []float64
		for _, r := range g.Rows {
			rows = append(rows, nist.Result{Test: r.Test, Total: r.Total, Passed: r.Passed, Rejected: r.Rejected})
			chiSquares = append(chiSquares, r.ChiSquare)
		}
		name := g.Name
		if g.Control {
			name += ", the control"
		}
		panels = append(panels, []*plot.Plot{
			report.ProportionPlot("(a) "+name, rows),
			report.ChiSquarePlot("(b) "+name, rows, chiSquares, chiSquareLimit),
		})
	}
	return newFigure(report.Panels(panels), 180*vg.Length(len(panels)), "Passing proportions and uniformity of 42 P-values, for each S-box and for AES",
		fmt.Sprintf("Our Fig. 2, from %s sequences for each generator. Each stripe is a test, and the dashed lines are the paper's limits: "+
			"(a) Eq. 26, wider where a test applies to fewer sequences; (b) %g for Eq. 27, over at most %d P-values. "+
			"Amber is outside a limit; red is outside, in a row that chance does not explain. The rows are: %s.",
			commas(generators[0].Sequences), chiSquareLimit, chiSquareValues, report.RowKey(rows)))
}
