package report

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Box is a filled rectangle, in the coordinates of a plot's data.
type Box struct {
	Left, Right, Bottom, Top float64
	Color                    color.Color
}

// Boxes make bars and maps. They do not set the range of the axes.
type Boxes []Box

// Plot implements plot.Plotter.
func (boxes Boxes) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, b := range boxes {
		c.SetColor(b.Color)
		c.Fill(vg.Rectangle{Min: vg.Point{X: x(b.Left), Y: y(b.Bottom)}, Max: vg.Point{X: x(b.Right), Y: y(b.Top)}}.Path())
	}
}

// Panels returns one plot that holds rows of others, with their axes aligned.
// The rows must be equally long.
func Panels(rows [][]*plot.Plot) *plot.Plot {
	p := NewPlot("", "", "")
	p.HideAxes()
	p.Add(panels(rows))
	return p
}

type panels [][]*plot.Plot

func (rows panels) Plot(c draw.Canvas, _ *plot.Plot) {
	tiles := draw.Tiles{Rows: len(rows), Cols: len(rows[0]), PadX: 18, PadY: 14}
	for i, canvases := range plot.Align(rows, tiles, c) {
		for j, canvas := range canvases {
			rows[i][j].Draw(canvas)
		}
	}
}
