package report

import (
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// WriteText writes a table, of tests or of every row, and then the verdict.
func (n *NIST) WriteText(w io.Writer, everyRow bool) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s\n", n.sourceInText(), n.Scope())
	for _, note := range n.Notes() {
		fmt.Fprintln(&b, note)
	}
	t := n.Summary()
	if everyRow {
		t = n.EveryRow()
	}
	fmt.Fprintf(&b, "\n%s\n", t.text())
	if note := n.UniformityNote(); note != "" {
		fmt.Fprintln(&b, note)
	}
	if n.Verdict.Rows > 0 {
		fmt.Fprintln(&b, n.Chance())
	}
	fmt.Fprintln(&b, n.Sentence())
	_, err := io.WriteString(w, b.String())
	return err
}

var likeAVerdict = regexp.MustCompile(`^\s*(PASS|FAIL|No verdict)`)

// sourceInText returns the input's name. It quotes one that would make its line
// look like the verdict's, to a script that searches the output.
func (n *NIST) sourceInText() string {
	if likeAVerdict.MatchString(n.Source) {
		return strconv.Quote(n.Source)
	}
	return n.Source
}

func (t table) text() string {
	lines := append([]line{{Name: "test", Figures: t.Headings, Outcome: "result"}}, t.Lines...)
	nameWidth, widths := 0, make([]int, len(t.Headings))
	for _, l := range lines {
		nameWidth = max(nameWidth, len(l.Name))
		for i, figure := range l.Figures {
			widths[i] = max(widths[i], len(figure))
		}
	}
	var b strings.Builder
	for _, l := range lines {
		fmt.Fprintf(&b, "%-*s", nameWidth, l.Name)
		for i, figure := range l.Figures {
			fmt.Fprintf(&b, "  %*s", widths[i], figure)
		}
		outcome := strings.Replace(l.Outcome, "fail", "FAIL", 1)
		switch {
		case outcome == "":
			fmt.Fprintf(&b, "  %s\n", l.Remark)
		case l.Remark == "":
			fmt.Fprintf(&b, "  %s\n", outcome)
		default:
			fmt.Fprintf(&b, "  %s (%s)\n", outcome, l.Remark)
		}
	}
	return b.String()
}
