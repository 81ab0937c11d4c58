package report

import (
	"bytes"
	"html/template"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"

	"github.com/sssc/sssc/internal/testutil/browsertest"
)

const markup = `"></title></text></svg><img src=x onerror=alert(1)><script>alert(2)</script>`

// The script in this body stands for a mistake in escaping: the shell must stop it.
func TestShellBlocksScriptsAndEscapesPlotText(t *testing.T) {
	p := NewPlot(markup, markup, "y")
	p.Add(Dots(plotter.XYs{{X: 1, Y: 1}, {X: 2, Y: 3}}, Blue), Level(2, Red))
	body := template.Must(template.New("").Parse(`<figure>{{.}}</figure><script>document.body.append("r"+"an")</script>`))
	var html bytes.Buffer
	if err := WritePage(&html, markup, body, SVG(p, FullWidth, 200, markup)); err != nil {
		t.Fatal(err)
	}

	page := browsertest.Open(t, html.Bytes())
	if len(page.Console) != 1 || !strings.Contains(page.Console[0], "Content Security Policy") {
		t.Errorf("console = %q, want one blocked script", page.Console)
	}
	if strings.Contains(page.DOM, "ran</body>") {
		t.Error("the script ran")
	}
	if got := strings.Count(page.DOM, "&lt;img src=x onerror=alert(1)&gt;"); got < 3 {
		t.Errorf("the markup is text in %d places, want the page's title and two labels", got)
	}
	if page.Count("svg") != 1 || page.Pixels(Blue) == 0 {
		t.Error("the plot was not drawn")
	}
}
