package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot"

	"github.com/sssc/sssc/nist"
)

// ChiSquarePlot shows a value of χ² for each row, and their limit. The scale is
// logarithmic if some value is far above that.
func ChiSquarePlot(title string, rows []nist.Result, values []float64, limit float64) *plot.Plot {
	highest := max(slices.Max(values), 1.3*limit)
	scale := func(y float64) float64 { return y }
	logarithmic := highest > 3*limit
	if logarithmic {
		scale = func(y float64) float64 { return math.Log10(max(y, 1)) }
	}
	valueOf := make(map[*nist.Result]float64)
	for i := range rows {
		valueOf[&rows[i]] = values[i]
	}
	p := rowPlot(title, "χ²", rows, func(r *nist.Result) (float64, bool) {
		if r.Total == 0 {
			return math.NaN(), false
		}
		return scale(valueOf[r]), valueOf[r] > limit
	})
	p.Add(Level(scale(limit), Grey))
	p.Y.Min, p.Y.Max = 0, 1.05*scale(highest)

	var ticks plot.ConstantTicks
	for i := 0.0; i <= p.Y.Max; i++ {
		if logarithmic {
			ticks = append(ticks, plot.Tick{Value: i, Label: fmt.Sprint(math.Pow(10, i))})
		} else if int(i)%10 == 0 {
			ticks = append(ticks, plot.Tick{Value: i, Label: fmt.Sprint(i)})
		}
	}
	p.Y.Tick.Marker = ticks
	return p
}
