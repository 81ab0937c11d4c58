package demo

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/text"
)

// The screen is at most 80 columns by 24 lines.
const (
	rowSize   = 24
	maxRows   = 12
	wrongMark = "▒"
	lostMark  = "·"
)

// Screen lays the result out as text.
func (r *Result) Screen() string {
	var b strings.Builder
	line := func(label string, cells ...string) {
		b.WriteString(strings.TrimRight(fmt.Sprintf("%-5s%s", label, strings.Join(cells, " ")), " ") + "\n")
	}
	padded := func(s string) string { return fmt.Sprintf("%-*s", rowSize, s) }
	name := map[sssc.Cipher]string{sssc.InsecureWLH: "WLH", sssc.AES: "AES feedback"}[r.cipher]

	fmt.Fprintf(&b, "A noisy line flips one bit and drops one byte in %s %s.\n\n", text.FormatSize(int64(len(r.data))), r.origin)
	line("", padded(name+", bare"), padded(name+" + parity"), "AES-CTR")
	next := 0
	for _, row := range r.shownRows() {
		if row.from > next {
			line("", padded("..."), padded("..."), "...")
		}
		line(r.label(row), r.cell(row, r.bare), r.cell(row, r.sealed), r.cell(row, r.ctr))
		next = row.to
	}
	line("", padded(wrongBytes(r.bare)), padded(wrongBytes(r.sealed)), wrongBytes(r.ctr))

	fmt.Fprintf(&b, "\nBare:    %s\n", r.healing())
	fmt.Fprintf(&b, "Parity:  rebuilt %s, so all of it came back.\n", r.reports())
	fmt.Fprintf(&b, "AES-CTR: never back in step after the drop, and reports nothing.\n")
	if r.cipher == sssc.InsecureWLH {
		b.WriteString("\nWLH is a research cipher, and broken. For real secrets: sssc keygen\n")
	}
	return b.String()
}

// shownRows are all the rows, if they fit, and otherwise those around each fault
// and the last.
func (r *Result) shownRows() []row {
	rows := r.rows()
	if len(rows) <= maxRows {
		return rows
	}
	var shown []row
	for i, row := range rows {
		follows := func(at int) bool { return slices.ContainsFunc(rows[max(i-3, 0):i+1], holding(at)) }
		if follows(r.flip) || follows(r.drop) || i == len(rows)-1 {
			shown = append(shown, row)
		}
	}
	return shown
}

func holding(at int) func(row) bool { return func(r row) bool { return r.holds(at) } }

func (r *Result) label(row row) string {
	flip, drop := row.holds(r.flip), row.holds(r.drop)
	switch {
	case flip && drop:
		return "both"
	case flip:
		return "flip"
	case drop:
		return "drop"
	}
	return ""
}

// cell draws a row in rowSize columns. Nothing in it can act on a terminal.
func (r *Result) cell(row row, fates []fate) string {
	var b strings.Builder
	columns := 0
	for at := row.from; at < row.to; {
		char, size := utf8.DecodeRune(r.data[at:row.to])
		drawn, wide := string(char), 1
		worst := slices.Max(fates[at : at+size])
		switch {
		case worst == missing:
			drawn = lostMark
		case worst == wrong:
			drawn = wrongMark
		case unicode.IsSpace(char):
			drawn = " "
		case char == utf8.RuneError || !unicode.IsPrint(char):
			drawn = "."
		case unicode.In(char, unicode.Mn, unicode.Me):
			wide = 0
		case slices.Contains([]width.Kind{width.EastAsianWide, width.EastAsianFullwidth}, width.LookupRune(char).Kind()):
			wide = 2
		}
		b.WriteString(drawn)
		at, columns = at+size, columns+wide
	}
	return b.String() + strings.Repeat(" ", rowSize-columns)
}

func wrongBytes(fates []fate) string {
	var counts [missing + 1]int64
	for _, f := range fates {
		counts[f]++
	}
	return fmt.Sprintf("%s %d wrong, %s %d lost", wrongMark, counts[wrong], lostMark, counts[missing])
}

// healing says how soon the bare stream was right again.
func (r *Result) healing() string {
	spoiled := func(from, to int) int {
		for to > from && r.bare[to-1] == right {
			to--
		}
		return to - from
	}
	const settled = keys.Window + 1
	if r.drop-r.flip <= settled || len(r.data)-r.drop <= settled {
		return fmt.Sprintf("heals within %d bytes of a fault; send more to see it.", settled)
	}
	return fmt.Sprintf("healed by itself %d bytes after the flip, and %d after the drop.", spoiled(r.flip, r.drop), spoiled(r.drop, len(r.data)))
}

func (r *Result) reports() string {
	var reports []string
	for _, e := range r.events {
		reports = append(reports, fmt.Sprintf("%d-%d", e.Offset, e.Offset+e.Length-1))
	}
	return "bytes " + strings.Join(reports, " and ")
}
