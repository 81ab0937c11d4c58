package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/study/bitfile"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/nist"
)

// NIST is a run of the test suite, with where its bits came from. This file has
// the words and tables that its text, JSON and HTML forms share.
type NIST struct {
	*nist.Report
	Source     string // the input's name, as text.Quote gives it
	Format     bitfile.Format
	ReadAs     string // how the bits were read, in words
	TitleLines int
	InputNotes []string // what else was decided about the input
}

// Scope says what was tested.
func (n *NIST) Scope() string {
	return fmt.Sprintf("%s of %s, read as %s; %s edition",
		text.Counted(n.Sequences, "sequence"), text.Counted(n.Bits, "bit"), n.ReadAs, n.Edition)
}

// Notes say which parts of the input were tested, and which were not.
func (n *NIST) Notes() (notes []string) {
	if n.TitleLines > 0 {
		notes = append(notes, fmt.Sprintf("Skipped %s before the digits.", text.Counted(n.TitleLines, "title line")))
	}
	notes = append(notes, n.InputNotes...)
	if n.LeftoverBits > 0 {
		notes = append(notes, fmt.Sprintf("Left over, and not tested: %s, too few for another sequence.", text.Counted(n.LeftoverBits, "bit")))
	}
	if n.Stopped {
		note := fmt.Sprintf("Stopped at the limit of %s, though the input goes on.", text.Counted(n.Sequences, "sequence"))
		if n.Sequences < nist.MaxSequences {
			note += " Choose another number with --sequences."
		}
		notes = append(notes, note)
	}
	return notes
}

// UniformityNote says why the verdict did without uniformity, if it did.
func (n *NIST) UniformityNote() string {
	switch {
	case n.Sequences == 1:
		return ""
	case n.Sequences < nist.MinUniformitySequences:
		return fmt.Sprintf("Uniformity needs %d sequences.", nist.MinUniformitySequences)
	case n.Bits < nist.DefaultBits:
		return fmt.Sprintf("Uniformity counts in the verdict only for sequences of %s or more.", text.Counted(nist.DefaultBits, "bit"))
	}
	return ""
}

// Outcome is "pass" or "fail", or empty if no test applies.
func (n *NIST) Outcome() string {
	switch {
	case n.Verdict.Rows == 0:
		return ""
	case n.Verdict.Pass:
		return "pass"
	}
	return "fail"
}

// Sentence gives the verdict.
func (n *NIST) Sentence() string {
	switch n.Outcome() {
	case "":
		return "No verdict: none of the chosen tests applies to this input."
	case "pass":
		return "PASS: the tests found no more than chance explains."
	}
	var failed []string
	for _, rows := range ByTest(n.Results) {
		if outcomeOf(rows) == "fail" {
			failed = append(failed, string(rows[0].Test))
		}
	}
	const mostNamed = 4
	by := text.Counted(len(failed), "test")
	if len(failed) <= mostNamed {
		by = strings.Join(failed, ", ")
	}
	return fmt.Sprintf("FAIL: these bits do not look random; rejected by %s.", by)
}

// Chance compares the rows that look bad with what a good generator gives.
func (n *NIST) Chance() string {
	v, where := n.Verdict, "outside the interval for the passing proportion"
	if n.Sequences == 1 {
		where = fmt.Sprint("under ", nist.Alpha)
	}
	expected := fmt.Sprintf("%.1f", v.ExpectedOutside)
	if v.ExpectedOutside < 0.1 {
		expected = fmt.Sprintf("%.1g", v.ExpectedOutside)
	}
	return fmt.Sprintf("Rows %s: %d of %d. Chance alone predicts %s.", where, v.Outside, v.Rows, expected)
}

// A table has a name, some figures and an outcome in each line.
type table struct {
	Headings []string // of the figures
	Lines    []line
}

type line struct {
	Name    string
	Figures []string // nil if the test does not apply
	Outcome string   // "pass", "fail" or empty
	Remark  string
}

// Summary has a line for each test, with the figures of its worst rows.
func (n *NIST) Summary() table {
	t := table{Headings: []string{"rows", "lowest P-value", fmt.Sprint("under ", nist.Alpha)}}
	if n.Sequences > 1 {
		t.Headings = []string{"rows", "fewest passed", "interval", "outside", "lowest uniformity"}
	}
	for _, rows := range ByTest(n.Results) {
		l := n.newLine(string(rows[0].Test), rows)
		if l.Outcome != "" {
			worst := &rows[0]
			outside := 0
			lowestP, uniformity := 1.0, 1.0
			for i := range rows {
				row := &rows[i]
				if row.Passed < worst.Passed {
					worst = row
				}
				if row.OutsideInterval() {
					outside++
				}
				lowestP = min(lowestP, row.PValues[0])
				uniformity = min(uniformity, row.Uniformity)
			}
			l.Figures = []string{fmt.Sprint(len(rows)), pValue(lowestP), fmt.Sprint(outside)}
			if n.Sequences > 1 {
				l.Figures = []string{fmt.Sprint(len(rows)), passed(worst), interval(worst), fmt.Sprint(outside), pValue(uniformity)}
			}
		}
		t.Lines = append(t.Lines, l)
	}
	return t
}

// EveryRow has a line for each row, numbered as in the plots.
func (n *NIST) EveryRow() table {
	t := table{Headings: []string{"row", "P-value"}}
	if n.Sequences > 1 {
		t.Headings = []string{"row", "passed", "interval", "uniformity"}
	}
	for i := range n.Results {
		row := &n.Results[i]
		l := n.newLine(strings.TrimSpace(string(row.Test)+" "+row.Label), n.Results[i:i+1])
		if l.Outcome != "" {
			l.Figures = []string{fmt.Sprint(i + 1), pValue(row.PValues[0])}
			outside := fmt.Sprint("under ", nist.Alpha)
			if n.Sequences > 1 {
				l.Figures = []string{fmt.Sprint(i + 1), passed(row), interval(row), pValue(row.Uniformity)}
				outside = "outside its interval"
			}
			if row.OutsideInterval() && !row.Rejected {
				l.Remark = outside + ", but within chance"
			}
		}
		t.Lines = append(t.Lines, l)
	}
	return t
}

func (n *NIST) newLine(name string, rows []nist.Result) line {
	l := line{Name: name, Outcome: outcomeOf(rows)}
	if first := rows[0]; first.Total == 0 {
		l.Remark = "does not apply: " + first.Reason
	} else if first.Total < n.Sequences {
		cause, _, _ := strings.Cut(first.Reason, " (")
		l.Remark = fmt.Sprintf("%s had %s", text.FormatCount(int64(n.Sequences-first.Total)), cause)
	}
	return l
}

// outcomeOf returns "pass" or "fail" for rows of one test, or "" if it does not apply.
func outcomeOf(rows []nist.Result) string {
	switch {
	case rows[0].Total == 0:
		return ""
	case slices.ContainsFunc(rows, func(r nist.Result) bool { return r.Rejected }):
		return "fail"
	}
	return "pass"
}

func passed(row *nist.Result) string { return fmt.Sprintf("%d/%d", row.Passed, row.Total) }

func interval(row *nist.Result) string {
	fewest, most := row.PassingRange()
	return fmt.Sprintf("%d-%d", fewest, most)
}

func pValue(p float64) string {
	switch {
	case math.IsNaN(p):
		return "-"
	case 1e-99 < p && p < 1e-6:
		return fmt.Sprintf("%.1e", p)
	}
	return fmt.Sprintf("%.6f", p)
}
