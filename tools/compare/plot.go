package main

import (
	"fmt"
	"os"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/sssc/sssc/internal/study/report"
)

// writePlot draws a bar for each tool, with a panel for each direction.
func writePlot(path string, tools []*tool) error {
	var fastest float64
	for _, t := range tools {
		fastest = max(fastest, median(t.speeds[0]), median(t.speeds[1]))
	}
	var panels []*plot.Plot
	for direction, title := range []string{"Encrypt", "Decrypt"} {
		var bars report.Boxes
		var names []string
		var values plotter.XYLabels
		for _, t := range slices.Backward(tools) {
			y, speed := float64(len(bars)), median(t.speeds[direction])
			bar := report.Box{Right: speed, Bottom: y - 0.35, Top: y + 0.35, Color: report.Grey}
			if t.ours {
				bar.Color = report.Blue
			}
			bars, names = append(bars, bar), append(names, t.name)
			values.XYs = append(values.XYs, plotter.XY{X: speed, Y: y})
			values.Labels = append(values.Labels, fmt.Sprintf("%.0f", speed))
		}
		labels, err := plotter.NewLabels(values)
		if err != nil {
			return err
		}
		labels.Offset = vg.Point{X: 4}
		for i := range labels.TextStyle {
			labels.TextStyle[i].Font, labels.TextStyle[i].YAlign = report.Font(9.5), draw.YCenter
		}
		p := report.NewPlot(title, "MB/s, as a whole command", "")
		p.Add(bars, labels)
		p.NominalY(names...)
		p.Y.Padding = 14
		p.X.Min = 0
		p.X.Max = 1.15 * fastest
		p.Y.Min = -0.6
		p.Y.Max = float64(len(tools)) - 0.4
		panels = append(panels, p)
	}
	svg := report.SVG(report.Panels([][]*plot.Plot{panels}), report.FullWidth, 300, "The speed of sssc, age and openssl enc")
	return os.WriteFile(path, []byte(svg), 0o666)
}
