// Package report shows results to people, as self-contained HTML pages with
// inline SVG plots.
//
// A page is a body template inside a shared shell. All text goes through
// html/template, and the shell's content security policy forbids scripts and
// outside resources. style.css lists the classes that a body can use.
package report

import (
	"bytes"
	_ "embed"
	"html/template"
	"io"
)

var (
	//go:embed shell.html
	shellSource string
	//go:embed style.css
	style string

	shell = template.Must(template.New("shell").Parse(shellSource))
)

// WritePage writes a whole page, whose content is body executed on data.
// The title is for the browser's tab: the body brings its own heading.
func WritePage(w io.Writer, title string, body *template.Template, data any) error {
	var content bytes.Buffer
	if err := body.Execute(&content, data); err != nil {
		return err
	}
	return shell.Execute(w, struct {
		Title string
		Style template.CSS
		Body  template.HTML
	}{title, template.CSS(style), template.HTML(content.String())})
}
