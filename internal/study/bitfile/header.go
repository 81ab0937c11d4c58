package bitfile

import (
	"slices"
	"strconv"
	"strings"
)

// This file tells the titles and headers at the top of a table from its data.

// findData parts the rows into titles, headers and data. The data begins after
// the last header above its first few sound rows, so that a bad cell in its first
// row is reported and not skipped.
func (t *table) findData(rows []row) {
	const soundRows = 3
	start := 0
	sound := 0
	for i := 0; i < min(len(rows)-1, mostTitleLines+soundRows) && sound < soundRows; i++ {
		r := rows[i]
		// Settings such as seed,42 can stand above the header, and look like data.
		mayBeHeader := sound == 0 || !r.comment && (!t.fullHeader || r.line > rows[i-1].line+1)
		switch {
		case i == start && t.isPandasHeader(r, rows[i+1:]), mayBeHeader && t.isHeader(r, rows[i+1:]):
			t.addHeader(r)
			start = i + 1
			sound = 0
		case t.values(r) > 0 && t.values(r) == countTrue(t.numeric):
			sound++
		case i == start && t.isTitle(r):
			start++
		}
	}
	t.rows = slices.DeleteFunc(rows[start:], func(r row) bool { return r.comment })
}

// isTitle reports whether a row is a title. The caller has seen that it is no
// header, and that no data stands above it.
func (t *table) isTitle(r row) bool {
	return r.comment || !t.fullHeader && t.values(r) == 0 && !slices.ContainsFunc(r.cells, isBadValue)
}

// isBadValue recognizes a cell that cannot be read, but is no name either.
func isBadValue(cell string) bool {
	return missingValue.MatchString(cell) || foreignDigits.MatchString(cell)
}

// isPandasHeader recognizes a number for each column, after an empty cell if there is an index.
func (t *table) isPandasHeader(r row, below []row) bool {
	switch {
	case len(r.cells) != t.columns || r.comment:
		return false
	case t.columns > 1 && r.cells[0] == "" && r.cells[1] == "0":
		return !t.fullHeader
	}
	return !t.fullHeader && isNumberedHeader(r.cells, cellsOf(below[:min(len(below), 8)], t.columns-1))
}

// isHeader recognizes a row that has names where the data has values.
func (t *table) isHeader(r row, below []row) bool {
	if countTrue(t.numeric) == 0 {
		return len(t.headers) == 0 && len(r.cells) == t.columns
	}
	// R gives the column of row names no cell in the header.
	shift := t.columns - len(r.cells)
	if shift != 0 && (shift != 1 || t.values(below[0]) == 0) {
		return false
	}
	names := 0
	for i, cell := range r.cells {
		if cell == "" {
			continue
		}
		column := i + shift
		switch {
		case t.numeric[column] && (isNumber(withPoint(cell)) || isBadValue(cell)):
			return false
		case t.numeric[column], !t.fullHeader && column < len(below[0].cells) && below[0].cells[column] == "":
			names++
		}
	}
	// A name such as b0 could be a value, in a column of hex of the same length.
	name := r.cells[len(r.cells)-1]
	value := below[0].cells[len(below[0].cells)-1]
	return names > 0 && (!hexCell.MatchString(name) || len(name) != len(value) || isDecimalColumn(below))
}

// isDecimalColumn reports whether the last column of these rows begins with numbers alone.
func isDecimalColumn(rows []row) bool {
	const enough = 32
	return !slices.ContainsFunc(rows[:min(len(rows), enough)], func(r row) bool { return !isNumber(r.cells[len(r.cells)-1]) })
}

// isNumberedHeader recognizes the 0,1,2,… that pandas writes above columns that
// have no names. Fewer than three such numbers could just as well be data, so they
// count as a header only if the data below is spelled in another way.
func isNumberedHeader(cells, below []string) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(i) {
			return false
		}
	}
	if len(cells) >= 3 {
		// If the next row goes on counting, this row is the output of a counter, and no header.
		return !slices.Contains(below[:min(len(below), 1)], strconv.Itoa(len(cells)))
	}
	isInteger := func(cell string) bool { return strings.Trim(cell, "-0123456789") == "" }
	return len(below) > 1 && !slices.ContainsFunc(below[:len(below)-1], isInteger)
}

// addHeader records a row that may name the columns. The header nearest the data
// is the likeliest to, unless it stands right under a full one, as a row of units does.
func (t *table) addHeader(r row) {
	cells := r.cells[:min(len(r.cells), t.columns)]
	header := append(make([]string, t.columns-len(cells)), cells...)
	above := t.lastHeader
	if above.line == r.line-1 && !above.comment && len(above.cells) == t.columns && t.columns > 1 && above.cells[1] != "" {
		t.headers = append(t.headers, header)
	} else {
		t.headers = slices.Insert(t.headers, 0, header)
	}
	t.lastHeader = r
	t.fullHeader = t.fullHeader || !r.comment && len(cells) == t.columns && cells[t.columns-1] != ""
}
