package report

import (
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"

	"github.com/sssc/sssc/nist"
)

var (
	//go:embed nist.html
	nistSource string
	nistBody   = template.Must(template.New("nist").Parse(nistSource))
)

// WriteHTML writes a page with the verdict, plots and every row.
func (n *NIST) WriteHTML(w io.Writer) error {
	page := struct {
		*NIST
		PValues, Proportions, Uniformity template.HTML
		Histograms                       []template.HTML
		RowKey                           string
	}{NIST: n, RowKey: RowKey(n.Results)}

	const height = 240
	switch {
	case n.Verdict.Rows > 0 && n.Sequences == 1:
		p := pValuePlot("", "P-value", n.Results, nist.Alpha, func(r *nist.Result) float64 { return r.PValues[0] })
		page.PValues = SVG(p, FullWidth, height, "The P-value of each row")
	case n.Verdict.Rows > 0:
		page.Proportions = SVG(ProportionPlot("", n.Results), FullWidth, height, "The passing proportion of each row")
	}
	if slices.ContainsFunc(n.Results, func(r nist.Result) bool { return !math.IsNaN(r.Uniformity) }) {
		page.Uniformity = SVG(UniformityPlot("", n.Results), FullWidth, height, "The uniformity of each row")
	}
	if n.Verdict.Rows > 0 {
		page.Histograms = append(page.Histograms, histogram("all tests", n.Results))
	}
	for _, rows := range ByTest(n.Results) {
		if rows[0].Total >= nist.MinUniformitySequences {
			page.Histograms = append(page.Histograms, histogram(string(rows[0].Test), rows))
		}
	}
	return WritePage(w, "SP 800-22: "+n.Source, nistBody, page)
}

// histogram pools the P-values of rows.
func histogram(title string, rows []nist.Result) template.HTML {
	bars := &plotter.Histogram{Width: 0.1, FillColor: Blue}
	if slices.ContainsFunc(rows, func(r nist.Result) bool { return r.Rejected }) {
		bars.FillColor = Red
	}
	bars.LineStyle.Color, bars.LineStyle.Width = Pale, 1
	total := 0.0
	for tenth := range 10 {
		bin := plotter.HistogramBin{Min: float64(tenth) / 10, Max: float64(tenth+1) / 10}
		for i := range rows {
			bin.Weight += float64(rows[i].Histogram[tenth])
		}
		bars.Bins, total = append(bars.Bins, bin), total+bin.Weight
	}
	p := NewPlot(title, "", "")
	p.Title.TextStyle.Font = Font(10.5)
	p.Add(bars, Level(total/10, Ink))
	p.Y.Min, p.Y.Max = 0, 1.1*p.Y.Max
	p.X.Tick.Marker = plot.ConstantTicks{{Value: 0, Label: "0"}, {Value: 0.5, Label: "0.5"}, {Value: 1, Label: "1"}}
	p.Y.Tick.Marker = plot.ConstantTicks{{Value: total / 10, Label: fmt.Sprintf("%.0f", total/10)}}
	return SVG(p, FullWidth/4, 125, "A histogram of the P-values of "+title)
}
