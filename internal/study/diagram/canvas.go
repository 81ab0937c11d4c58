package diagram

import (
	"fmt"
	"html"
	"math"
	"regexp"
	"strings"
)

// The colours go with those of package report.
const (
	ink       = "#1d2430"
	grey      = "#5b6575"
	blue      = "#2363b0"
	blueTint  = "#e3edf9"
	greyTint  = "#f6f7f9"
	keyColour = "#855a00"
)

const (
	width      = 760
	boxHeight  = 34
	gateRadius = 11
	arrowSize  = 8
)

// A point is in pixels, from the top left.
type point struct{ x, y float64 }

func (p point) plus(dx, dy float64) point { return point{p.x + dx, p.y + dy} }

// A part is something drawn, which wires can join at its sides.
type part struct {
	centre                point
	halfWidth, halfHeight float64
}

func (p part) left() point   { return p.centre.plus(-p.halfWidth, 0) }
func (p part) right() point  { return p.centre.plus(p.halfWidth, 0) }
func (p part) top() point    { return p.centre.plus(0, -p.halfHeight) }
func (p part) bottom() point { return p.centre.plus(0, p.halfHeight) }

// A canvas collects the elements of a block diagram. It uses no ids and no
// style sheet, so that several diagrams can stand in one page.
type canvas struct{ elements strings.Builder }

func (c *canvas) add(format string, args ...any) { fmt.Fprintf(&c.elements, format+"\n", args...) }

// svg returns the finished diagram. The description is for those who cannot see it.
func (c *canvas) svg(height int, description string) string {
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="%s" width="%d" height="%d" viewBox="0 0 %[2]d %[3]d" font-family="Liberation Sans,Arial,sans-serif" font-size="15">
<rect width="%[2]d" height="%[3]d" fill="#fff"/>
%s</svg>
`, html.EscapeString(description), width, height, c.elements.String())
}

// script matches a subscript or a superscript, written _{n} or ^{32}, and the
// plain text that follows it.
var script = regexp.MustCompile(`([_^])\{([^}]*)\}([^_^]*)`)

// text writes a label whose anchor is start, middle or end.
func (c *canvas) text(at point, anchor, colour, label string) {
	// Not every browser has baseline-shift, so move the baseline and move it back.
	markup := script.ReplaceAllStringFunc(html.EscapeString(label), func(match string) string {
		groups := script.FindStringSubmatch(match)
		shift := 4
		if groups[1] == "^" {
			shift = -6
		}
		return fmt.Sprintf(`<tspan dy="%d" font-size="11">%s</tspan><tspan dy="%d">%s</tspan>`, shift, groups[2], -shift, groups[3])
	})
	c.add(`<text x="%g" y="%g" text-anchor="%s" fill="%s">%s</text>`, at.x, at.y+5, anchor, colour, markup)
}

func (c *canvas) box(centre point, boxWidth float64, label, outline, fill string) part {
	p := part{centre, boxWidth / 2, boxHeight / 2}
	c.add(`<rect x="%g" y="%g" width="%g" height="%d" rx="4" stroke="%s" stroke-width="1.4" fill="%s"/>`,
		p.left().x, p.top().y, boxWidth, boxHeight, outline, fill)
	c.text(centre, "middle", ink, label)
	return p
}

// function draws a box whose output follows from its inputs at once.
func (c *canvas) function(centre point, boxWidth float64, label string) part {
	return c.box(centre, boxWidth, label, grey, greyTint)
}

// register draws a box whose output follows from its inputs of one step before.
func (c *canvas) register(centre point, boxWidth float64, label string) part {
	return c.box(centre, boxWidth, label, blue, blueTint)
}

// ellipsis stands for parts that are left out.
func (c *canvas) ellipsis(centre point) part {
	for _, dx := range []float64{-8, 0, 8} {
		c.add(`<circle cx="%g" cy="%g" r="1.6" fill="%s"/>`, centre.x+dx, centre.y, ink)
	}
	return part{centre, 17, 8}
}

// gate draws a circle with a cross in it, turned by some degrees.
func (c *canvas) gate(centre point, degrees int) part {
	c.add(`<g transform="translate(%g %g) rotate(%d)" stroke="%s" stroke-width="1.4" fill="#fff"><circle r="%d"/><path d="M-%[5]d 0H%[5]dM0 -%[5]dV%[5]d"/></g>`,
		centre.x, centre.y, degrees, ink, gateRadius)
	return part{centre, gateRadius, gateRadius}
}

func (c *canvas) xor(centre point) part { return c.gate(centre, 0) }

func (c *canvas) multiplier(centre point) part { return c.gate(centre, 45) }

// junction marks where a wire branches.
func (c *canvas) junction(at point) point {
	c.add(`<circle cx="%g" cy="%g" r="3" fill="%s"/>`, at.x, at.y, ink)
	return at
}

// line draws a stretch of wire that another continues.
func (c *canvas) line(from, to point) {
	c.add(`<path d="M%g %gL%g %g" stroke="%s" stroke-width="1.4"/>`, from.x, from.y, to.x, to.y, ink)
}

// wire draws an arrow through two or more points.
func (c *canvas) wire(points ...point) { c.arrow(ink, points) }

// key draws a key word's way into a part, from the left or from above.
func (c *canvas) key(from, to point, label string) {
	c.arrow(keyColour, []point{from, to})
	if from.y == to.y {
		c.text(from.plus(-4, 0), "end", keyColour, label)
	} else {
		c.text(from.plus(0, -13), "middle", keyColour, label)
	}
}

func (c *canvas) arrow(colour string, points []point) {
	last := len(points) - 1
	tip, before := points[last], points[last-1]
	angle := math.Atan2(tip.y-before.y, tip.x-before.x)
	var path strings.Builder
	for _, p := range points[:last] {
		fmt.Fprintf(&path, "%g,%g ", p.x, p.y)
	}
	// The line stops inside the head, which keeps the tip sharp.
	end := tip.plus(-arrowSize/2*math.Cos(angle), -arrowSize/2*math.Sin(angle))
	c.add(`<polyline points="%s%.1f,%.1f" stroke="%s" stroke-width="1.4" fill="none"/>`, &path, end.x, end.y, colour)
	c.add(`<path transform="translate(%g %g) rotate(%.1f)" d="M0 0l-%d -4v8z" fill="%s"/>`, tip.x, tip.y, angle*180/math.Pi, arrowSize, colour)
}

// chain joins parts from left to right.
func (c *canvas) chain(parts ...part) {
	for i := 1; i < len(parts); i++ {
		c.wire(parts[i-1].right(), parts[i].left())
	}
}

func (c *canvas) heading(y float64, title string) {
	c.add(`<g font-weight="bold">`)
	c.text(point{12, y}, "start", ink, title)
	c.add(`</g>`)
}
