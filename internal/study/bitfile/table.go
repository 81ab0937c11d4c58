package bitfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A table is the shape of a text of rows and columns, as its start shows it.
type table struct {
	separator  byte
	columns    int
	headers    [][]string // the rows that may name the columns, the likeliest first
	rows       []row      // the data
	lastHeader row
	fullHeader bool   // some header has a cell for each column, and so is no title
	numeric    []bool // whether each column holds values, and not words
}

// findTable finds the separator. A text that has none is a table of one column.
func findTable(s string) *table {
	// Try these separators first. Unlike a comma or a space, they occur in no number
	// and in few words.
	for _, separator := range []byte("\t;|") {
		if t := readTable(s, separator); t.columns > 1 {
			return t
		}
	}
	commas := readTable(s, ',')
	if commas.columns == 2 && hasDecimalCommas(commas.joinRows()) && !commas.fullHeader {
		commas.columns = 0
	}
	spaces := readTable(s, anySpace)
	switch {
	case spaces.columns > 1 && (commas.columns < 2 || spaces.numericShare() > commas.numericShare()):
		return spaces
	case commas.columns > 1:
		return commas
	}
	return readTable(s, noSeparator)
}

// readTable gives a table of no columns if its rows do not agree on how many there are.
func readTable(s string, separator byte) *table {
	t := &table{separator: separator}
	const enoughRows = 400
	var all, filled []row
	for rows := newRowReader(strings.NewReader(s), separator); len(filled) < enoughRows; {
		r, err := rows.next()
		if err != nil {
			break // reading the column reports it
		}
		if r.cells != nil {
			all = append(all, r)
		}
		if r.cells != nil && !r.comment {
			filled = append(filled, r)
		}
	}
	if len(filled) == 0 {
		return t
	}
	// Titles and headers are at the top, so the lower half shows the data.
	lower := filled[len(filled)/2:]
	columns := len(lower[(len(lower)-1)/2].cells)
	regular := slices.DeleteFunc(slices.Clone(lower), func(r row) bool { return len(r.cells) != columns })
	if len(regular) < len(lower)*3/4 {
		return t
	}
	t.columns = columns
	for column := range columns {
		values := slices.DeleteFunc(cellsOf(regular, column), func(cell string) bool { return !isValue(cell) })
		t.numeric = append(t.numeric, len(values) > len(regular)/2)
	}
	t.findData(all)
	return t
}

// joinRows writes the data out again, without its quotes.
func (t *table) joinRows() string {
	var b strings.Builder
	for _, r := range t.rows {
		b.WriteString(strings.Join(r.cells, string(rune(t.separator))) + "\n")
	}
	return b.String()
}

func cellsOf(rows []row, column int) (cells []string) {
	for _, r := range rows {
		if column < len(r.cells) {
			cells = append(cells, r.cells[column])
		}
	}
	return cells
}

// hexCell matches a cell of hex digits, or of 0s and 1s.
var hexCell = regexp.MustCompile(`^(0[xX])?[[:xdigit:]]+$`)

func isValue(cell string) bool { return isNumber(withPoint(cell)) || hexCell.MatchString(cell) }

// withPoint replaces a decimal comma with a point.
func withPoint(cell string) string {
	if strings.Contains(cell, ",") && commaCell.MatchString(cell) {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	return strings.Replace(cell, "−", "-", 1)
}

func (t *table) numericShare() float64 {
	return float64(countTrue(t.numeric)) / float64(t.columns)
}

func countTrue(flags []bool) (n int) {
	for _, flag := range flags {
		if flag {
			n++
		}
	}
	return n
}

// values counts the row's values in the numeric columns.
func (t *table) values(r row) (n int) {
	if r.comment || len(r.cells) != t.columns {
		return 0
	}
	for column, cell := range r.cells {
		if t.numeric[column] && isValue(cell) {
			n++
		}
	}
	return n
}

// isIncreasing recognizes a column of row numbers or times.
func isIncreasing(cells []string) bool {
	const fewest = 12 // Twelve random numbers are in rising order only once in 12! times.
	rises := 0
	for i := 1; i < len(cells); i++ {
		a, _ := parseNumber([]byte(withPoint(cells[i-1])))
		b, _ := parseNumber([]byte(withPoint(cells[i])))
		if b.value > a.value {
			rises++
		}
	}
	return len(cells) >= fewest && rises >= (len(cells)-1)*19/20+1
}

// filledColumns returns the columns that are not empty. A separator at the end of
// each line makes an empty one.
func (t *table) filledColumns() (columns []int) {
	for column := range t.columns {
		if strings.Join(cellsOf(t.rows, column), "") != "" {
			columns = append(columns, column)
		}
	}
	return columns
}

// hasIndex reports whether some column counts the rows, and another does not.
func (t *table) hasIndex() bool {
	filled := t.filledColumns()
	others := slices.DeleteFunc(slices.Clone(filled), func(column int) bool { return isIncreasing(cellsOf(t.rows, column)) })
	return 0 < len(others) && len(others) < len(filled)
}

// hasUnlikeColumns reports whether an index or words stand beside the values.
func (t *table) hasUnlikeColumns() bool {
	return t.hasIndex() || countTrue(t.numeric) < len(t.filledColumns())
}

// needsColumn tells a table, whose columns hold different things, from numbers
// that are merely laid out in rows.
func (t *table) needsColumn() bool {
	if len(t.filledColumns()) < 2 || len(t.rows) < 2 || countTrue(t.numeric) == 0 {
		return false
	}
	return t.hasUnlikeColumns() || t.hasNames() && !isNumberedHeader(t.headers[0], nil)
}

// hasNames reports whether a header names the last column, which a title does not.
func (t *table) hasNames() bool { return len(t.headers) > 0 && t.headers[0][t.columns-1] != "" }

// notes returns what the user should know when a table is read whole, with no
// column chosen.
func (t *table) notes() []string {
	if filled := t.filledColumns(); len(filled) > 1 && t.hasNames() {
		return []string{fmt.Sprintf("Read all %d columns, row by row. Choose one with --column.", len(filled))}
	}
	return nil
}

func (t *table) columnNeeded() error {
	return syntaxErrorf("this is a table; choose a column with --column, by its name or number: %s", t.listColumns())
}

func (t *table) listColumns() string {
	const mostListed = 12
	var list []string
	for column := range min(t.columns, mostListed) {
		entry := t.describe(column)
		if cells := cellsOf(t.rows[:min(len(t.rows), 3)], column); len(cells) > 0 {
			entry += fmt.Sprintf(" (%s)", strings.Trim(strconv.Quote(shorten(strings.Join(cells, " "))), `"`))
		}
		list = append(list, entry)
	}
	if t.columns > mostListed {
		list = append(list, fmt.Sprint("and so on to ", t.columns))
	}
	return strings.Join(list, ", ")
}

// describe gives a column's number, and its name if it has one.
func (t *table) describe(column int) string {
	if len(t.headers) == 0 || t.headers[0][column] == "" {
		return strconv.Itoa(column + 1)
	}
	return fmt.Sprintf("%d %q", column+1, shorten(t.headers[0][column]))
}
