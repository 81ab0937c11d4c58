package paper

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/sssc/sssc/internal/text"
)

const textWidth = 88

var marks = map[Bearing]string{Supports: "  yes   ", Contradicts: "  no    ", Note: "  note  "}

// WriteText writes each claim with its findings, and last, where a terminal
// leaves it in view, the table of verdicts.
func (r *Report) WriteText(w io.Writer) error {
	var out strings.Builder
	if r.Variant.Chosen() {
		fmt.Fprintf(&out, "These verdicts are for a variant of the cipher: %v.\n\n", r.Variant)
	}
	for _, c := range r.Claims {
		fmt.Fprintf(&out, "%s (%s): %s\n", c.Title, c.Source, strings.ToUpper(string(c.Verdict)))
		fmt.Fprintln(&out, text.Wrap(c.Statement, textWidth, "  paper ", "        "))
		for _, f := range c.Findings {
			fmt.Fprintln(&out, text.Wrap(f.Text, textWidth, marks[f.Bearing], "        "))
		}
		fmt.Fprintln(&out)
	}

	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "THE PAPER SAYS\tVERDICT\tMEASURED")
	for _, c := range r.Claims {
		fmt.Fprintf(table, "%s\t%s\t%s\n", c.Title, c.Verdict, c.Summary)
	}
	table.Flush()

	fmt.Fprintf(&out, "\n%s Seed %d, %.1f s.\n", r.tally(), r.Seed, r.Seconds)
	if len(r.Cuts) > 0 {
		fmt.Fprintln(&out, "\nThis quick run cut:")
	}
	for _, cut := range r.Cuts {
		fmt.Fprintln(&out, text.Wrap(cut, textWidth, "  ", "    "))
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (r *Report) tally() string {
	agree := func(verdict Verdict, plural string) string {
		if n := r.Count(verdict); n != 1 {
			return fmt.Sprint(n, " ", plural)
		}
		return "1 " + string(verdict)
	}
	counts := []string{agree(Holds, "hold"), agree(HoldsInPart, "hold in part"), agree(Fails, "fail")}
	if r.Count(DoesNotApply) > 0 {
		counts = append(counts, agree(DoesNotApply, "do not apply"))
	}
	last := len(counts) - 1
	return fmt.Sprintf("Of %s, %s and %s.", text.Counted(len(r.Claims), "claim"), strings.Join(counts[:last], ", "), counts[last])
}
