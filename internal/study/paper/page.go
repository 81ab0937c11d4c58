package paper

import (
	_ "embed"
	"errors"
	"html/template"
	"io"
	"regexp"

	"github.com/sssc/sssc/internal/study/diagram"
	"github.com/sssc/sssc/internal/study/report"
)

//go:embed page.html
var pageSource string

// primerSource defines the ciphers and explains the attack. It measures nothing.
//
//go:embed primer.html
var primerSource string

var page = template.Must(template.New("paper").Funcs(template.FuncMap{
	"figure":  figureOf,
	"schemes": schemes,
	"powers":  withPowers,
	"tally":   (*Report).tally,
	"verdictClass": func(v Verdict) string {
		return map[Verdict]string{Holds: "pass", HoldsInPart: "warn", Fails: "fail"}[v]
	},
	"bearingClass": func(b Bearing) string { return map[Bearing]string{Supports: "pass", Contradicts: "fail"}[b] },
}).Parse(pageSource + primerSource))

// schemes returns the panels of Fig. 1.
func schemes() (panels []template.HTML) {
	for _, scheme := range diagram.Figure1() {
		panels = append(panels, template.HTML(scheme.SVG))
	}
	return panels
}

var power = regexp.MustCompile(`\^(\d+(?:\.\d+)?)`)

// withPowers escapes text, and sets its exponents as superscripts.
func withPowers(text string) template.HTML {
	return template.HTML(power.ReplaceAllString(template.HTMLEscapeString(text), "<sup>$1</sup>"))
}

// WriteHTML writes the report as one self-contained page.
func (r *Report) WriteHTML(w io.Writer) error {
	return report.WritePage(w, "A new self-synchronizing stream cipher, reproduced", page, r)
}

// Figure2Claim is the ID of the claim that Fig. 2 belongs to.
const Figure2Claim = "nist"

// WriteFigure2 writes our Fig. 2 as an SVG file.
func (r *Report) WriteFigure2(w io.Writer) error {
	for _, c := range r.Claims {
		if c.ID == Figure2Claim {
			_, err := io.WriteString(w, string(figureOf(c).SVG))
			return err
		}
	}
	return errors.New("this run did not measure Fig. 2")
}
