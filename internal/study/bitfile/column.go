package bitfile

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/sssc/sssc/internal/text"
)

// A selection is a run of a table's columns, counted from 0.
type selection struct {
	*table
	first, last int
}

var columnNumbers = regexp.MustCompile(`^#?(\d{1,6})(-(\d{0,6}))?$`)

// selectColumns finds the columns that the user chose: a name, a number from 1,
// or a range of numbers. A # before a number says that it is no name.
func selectColumns(s, choice string) (selection, error) {
	choice = strings.TrimSpace(choice)
	t := findTable(s)
	if len(t.rows) == 0 || len(t.rows) == 1 && slices.Contains(t.rows[0].cells, choice) {
		return selection{}, syntaxErrorf("this has no rows of data near its start, so --column finds nothing; check that it is the right input")
	}
	named := t.columnsNamed(choice)
	numbered, isNumbered := t.columnsNumbered(choice)
	switch {
	case len(named) > 1:
		return selection{}, syntaxErrorf("several columns are named %q; choose one by its number: %s", shorten(choice), t.listColumns())
	case len(named) == 1 && isNumbered && numbered.first != named[0]:
		return selection{}, syntaxErrorf("--column %s is both the name of column %d and a number; say --column '#%[2]d' or --column '#%[1]s'",
			choice, named[0]+1)
	case len(named) == 1:
		return selection{t, named[0], named[0]}, nil
	case isNumbered:
		return numbered, nil
	case choice == "0" && len(t.headers) == 0 && t.rows[0].cells[0] == "0" && len(t.rows) > 1:
		// Columns are numbered from 1. So a choice of 0 must be a name, and pandas
		// does call an unnamed first column that.
		t.addHeader(t.rows[0])
		t.rows = t.rows[1:]
		return selection{t, 0, 0}, nil
	}
	// A single column of numbers with decimal commas looks like two columns, so
	// try the text as one column too.
	single := readTable(s, noSeparator)
	if len(single.rows) > 0 && len(single.columnsNamed(choice)) == 1 {
		return selection{single, 0, 0}, nil
	}
	return selection{}, syntaxErrorf("there is no column %q; choose from %s", shorten(choice), t.listColumns())
}

// columnsNamed prefers an exact match to one in another case.
func (t *table) columnsNamed(name string) (columns []int) {
	exact := func(a, b string) bool { return a == b }
	for _, equal := range []func(a, b string) bool{exact, strings.EqualFold} {
		for _, header := range t.headers {
			for column, cell := range header {
				if cell != "" && equal(strings.Join(strings.Fields(cell), " "), name) {
					columns = append(columns, column)
				}
			}
			if len(columns) > 0 {
				return columns
			}
		}
	}
	return nil
}

func (t *table) columnsNumbered(choice string) (_ selection, ok bool) {
	match := columnNumbers.FindStringSubmatch(choice)
	if match == nil {
		return selection{}, false
	}
	first, _ := strconv.Atoi(match[1])
	last := first
	if match[2] == "-" {
		last = t.columns
	} else if match[3] != "" {
		last, _ = strconv.Atoi(match[3])
	}
	return selection{t, first - 1, last - 1}, 1 <= first && first <= last && last <= t.columns
}

func (s selection) String() string {
	if s.first < s.last {
		return fmt.Sprintf("columns %d to %d", s.first+1, s.last+1)
	}
	return "column " + s.describe(s.first)
}

// A columnReader gives the chosen cells of a table as a text of their own. Each
// stays on its line, so that errors about that text name the table's lines.
type columnReader struct {
	selection
	source    *rowReader
	text      []byte
	given     int // how much of text has been read
	lines     int // in all text so far
	lastValue int // the line of the latest cell
	firstGap  int // the line of the first empty cell since then
	err       error
}

func (s selection) newReader(r io.Reader) *columnReader {
	return &columnReader{selection: s, source: newRowReader(r, s.separator)}
}

func (c *columnReader) Read(p []byte) (n int, err error) {
	for n < len(p) && (c.given < len(c.text) || c.err == nil) {
		if c.given == len(c.text) {
			c.text = c.text[:0]
			c.given = 0
			c.err = c.readRow()
		}
		copied := copy(p[n:], c.text[c.given:])
		c.given += copied
		n += copied
	}
	if n > 0 {
		return n, nil
	}
	return 0, c.err
}

func (c *columnReader) readRow() error {
	r, err := c.source.next()
	if err != nil {
		return err
	}
	if r.line-c.lastValue > longestGap {
		return syntaxErrorf("line %d: %s has been empty for %s lines; check that it is the right one", r.line, c.selection, text.FormatCount(longestGap))
	}
	if r.cells == nil || r.comment || r.line < c.rows[0].line {
		return nil
	}
	// A spreadsheet may leave out the empty cells at a row's end. Between spaces,
	// nothing shows which cell is missing.
	extra := strings.Join(r.cells[min(len(r.cells), c.columns):], "")
	if extra != "" || c.separator == anySpace && len(r.cells) < c.columns {
		return syntaxErrorf("line %d has %s, but the table has %s; put quotes around a cell that holds the separator",
			r.line, text.Counted(len(r.cells), "cell"), text.Counted(c.columns, "column"))
	}
	c.text = append(c.text, slices.Repeat([]byte{'\n'}, r.line-1-c.lines)...)
	c.lines = r.line - 1
	for column := c.first; column <= c.last; column++ {
		cell := ""
		if column < len(r.cells) {
			cell = r.cells[column]
		}
		if err := c.addCell(cell, r.line); err != nil {
			return err
		}
	}
	return nil
}

// addCell appends a cell to the text. A column may end before the table does,
// but a value that follows an empty cell is an error.
func (c *columnReader) addCell(cell string, line int) error {
	if cell == "" {
		if c.firstGap == 0 {
			c.firstGap = line
		}
		return nil
	}
	if c.firstGap > 0 {
		return syntaxErrorf("line %d: a cell of %s is empty; remove its row, or fill it in", c.firstGap, c.selection)
	}
	if cell[0] == '#' {
		return notANumber(fmt.Sprint("line ", line), cell)
	}
	if c.lastValue == line {
		c.text = append(c.text, ' ')
	}
	c.text = append(c.text, withPoint(cell)...)
	c.lastValue = line
	return nil
}
