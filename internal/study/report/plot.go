package report

import (
	"fmt"
	"html/template"
	"image/color"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// The colours of plots, which go with style.css.
var (
	Ink   = color.NRGBA{0x1d, 0x24, 0x30, 0xff}
	Grey  = color.NRGBA{0x5b, 0x65, 0x75, 0xff}
	Pale  = color.NRGBA{0xf0, 0xf2, 0xf5, 0xff}
	Blue  = color.NRGBA{0x23, 0x63, 0xb0, 0xff}
	Green = color.NRGBA{0x17, 0x69, 0x4a, 0xff}
	Amber = color.NRGBA{0xdb, 0x8b, 0x00, 0xff}
	Red   = color.NRGBA{0xb3, 0x26, 0x1e, 0xff}
)

// The widths, in points, at which a plot's text comes out the size of the page's.
const (
	FullWidth vg.Length = 760
	HalfWidth vg.Length = 370
)

// Font returns the plots' typeface at a size in points.
func Font(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// NewPlot returns an empty plot in the style of the pages. Any label may be empty.
func NewPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text = title
	p.X.Label.Text = xLabel
	p.Y.Label.Text = yLabel
	p.Title.TextStyle.Font = Font(12)
	p.Title.TextStyle.Color = Ink
	p.Title.Padding = 6
	p.Legend.TextStyle.Font, p.Legend.TextStyle.Color = Font(10), Ink
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font = Font(11)
		axis.Label.TextStyle.Color = Ink
		axis.Label.Padding = 4
		axis.Tick.Label.Font, axis.Tick.Label.Color = Font(9.5), Grey
		axis.Color = Grey
		axis.Tick.Color = Grey
		axis.Tick.Length = 4
	}
	return p
}

// Dots returns a scatter of filled circles. The points must be finite.
func Dots(points plotter.XYs, c color.Color) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: c, Radius: 2.2, Shape: draw.CircleGlyph{}}}
}

// Level returns a dashed horizontal line, for a limit.
func Level(y float64, c color.Color) *plotter.Function {
	line := plotter.NewFunction(func(float64) float64 { return y })
	line.Samples = 2
	line.Color = c
	line.Width = 0.8
	line.Dashes = []vg.Length{4, 3}
	return line
}

// SVG draws p as an svg element, for a figure in a page or for a file of its
// own. The description is for those who cannot see it. All text is escaped.
func SVG(p *plot.Plot, width, height vg.Length, description string) template.HTML {
	const margin = 4
	canvas := vgsvg.New(width, height)
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Rectangle.Path())
	p.Draw(draw.Crop(whole, margin, -margin, margin, -margin))

	var document strings.Builder
	canvas.WriteTo(&document) // a strings.Builder never fails
	_, element, _ := strings.Cut(document.String(), "<svg")
	// Arial has the same metrics, for systems that lack the font.
	element = strings.ReplaceAll(element, "font-family:Liberation Sans;", "font-family:Liberation Sans,Arial,sans-serif;")
	return template.HTML(fmt.Sprintf(`<svg role="img" aria-label="%s"%s`, template.HTMLEscapeString(description), element))
}
