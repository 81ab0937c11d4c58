//go:build unix

package main

import (
	"fmt"
	"image/color"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sssc/sssc/internal/study/report"
)

const rowHeight = 60

// barHeight is in rows.
const barHeight = 0.26

var colours = map[string]color.Color{toolSSSC: report.Blue, toolZMODEM: report.Grey, toolKermit: report.Amber}

// writePlot draws a group of bars for each line, with the tool's name beside each.
func writePlot(path string, rows []row) error {
	var bars report.Boxes
	var names []string
	var values plotter.XYLabels
	for _, r := range slices.Backward(rows) {
		ran := slices.DeleteFunc(slices.Clone(tools), func(tool string) bool { return r.best(tool) == nil })
		for i, tool := range ran {
			y := float64(len(names)) + (float64(len(ran)-1)/2-float64(i))*barHeight
			share := r.best(tool).median()
			bars = append(bars, report.Box{Right: share, Bottom: y - 0.45*barHeight, Top: y + 0.45*barHeight, Color: colours[tool]})
			label := fmt.Sprintf("%.2f  %s", share, tool)
			if share == 0 {
				label = tool + " fails"
			}
			values.XYs = append(values.XYs, plotter.XY{X: share, Y: y})
			values.Labels = append(values.Labels, label)
		}
		names = append(names, r.label)
	}
	labels, err := plotter.NewLabels(values)
	if err != nil {
		return err
	}
	labels.Offset = vg.Point{X: 4}
	for i := range labels.TextStyle {
		labels.TextStyle[i].Font, labels.TextStyle[i].YAlign = report.Font(9.5), draw.YCenter
	}
	p := report.NewPlot("A file over a simulated line", "share of the air rate; median, with each peer's best setting", "")
	p.Add(bars, labels)
	p.NominalY(names...)
	var ticks plot.ConstantTicks
	for tenths := 0.0; tenths <= 10; tenths += 2 {
		ticks = append(ticks, plot.Tick{Value: tenths / 10, Label: fmt.Sprint(tenths / 10)})
	}
	p.X.Tick.Marker = ticks
	p.Y.Padding = 26
	p.X.Min, p.X.Max = 0, 1.12
	p.Y.Min, p.Y.Max = -0.6, float64(len(rows))-0.4
	svg := report.SVG(p, report.FullWidth, rowHeight*vg.Length(len(rows)), "The share of the air rate that sssc, ZMODEM and C-Kermit reach on each line")
	return os.WriteFile(path, []byte(svg), 0o666)
}
