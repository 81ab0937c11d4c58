package bitfile

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"unicode"

	"github.com/sssc/sssc/internal/text"
)

// This file cuts a table into rows and cells. Package encoding/csv knows neither
// cells that are lined up with spaces nor a lone CR, and holds a row of any size.

const (
	longestRow = 1 << 20

	// Two separators that stand for more than a character.
	anySpace    = ' '
	noSeparator = '\n' // the table has one column
)

// A row is one line of a table, or more where a quoted cell holds a line end.
type row struct {
	line    int
	cells   []string // nil if the row is blank
	comment bool     // the cells follow a #
}

type rowReader struct {
	lines     *bufio.Scanner
	separator byte
	line      int // how many have been read
}

func newRowReader(r io.Reader, separator byte) *rowReader {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, longestRow)
	lines.Split(splitLines)
	return &rowReader{lines: lines, separator: separator}
}

// splitLines is a bufio.SplitFunc for lines that end in LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

func (r *rowReader) nextLine() (string, error) {
	if r.lines.Scan() {
		r.line++
		return r.lines.Text(), nil
	}
	switch err := r.lines.Err(); err {
	case nil:
		return "", io.EOF
	case bufio.ErrTooLong:
		return "", syntaxErrorf("line %d is longer than %s, and so no row of a table; leave out --column", r.line+1, text.FormatSize(longestRow))
	default:
		return "", err
	}
}

func (r *rowReader) next() (row, error) {
	line, err := r.nextLine()
	if err != nil {
		return row{}, err
	}
	result := row{line: r.line}
	line = strings.TrimFunc(line, func(c rune) bool { return c != rune(r.separator) && isBlank(c) })
	if rest, ok := strings.CutPrefix(line, "#"); ok && cellError([]byte(rest)) == "" {
		result.comment = true
		if len(rest) > 0 && rest[0] == r.separator && r.separator != anySpace {
			rest = line // a column of row numbers can be named #
		}
		result.cells, _ = splitCells(rest, r.separator)
		return result, nil
	}
	cells, closed := splitCells(line, r.separator)
	for !closed {
		line, err = r.extend(line, result.line)
		if err != nil {
			return row{}, err
		}
		cells, closed = splitCells(line, r.separator)
	}
	if strings.Join(cells, "") != "" {
		result.cells = cells
	}
	return result, nil
}

// extend adds lines to a row with an open quote, up to one that may close it.
func (r *rowReader) extend(row string, start int) (string, error) {
	const mostLines = 100
	for len(row) < longestRow && r.line-start < mostLines {
		line, err := r.nextLine()
		if err == io.EOF {
			break
		}
		row += " " + line
		if err != nil || strings.Contains(line, `"`) {
			return row, err
		}
	}
	return "", syntaxErrorf("line %d: a quote is not closed; close it, or remove it", start)
}

// isBlank reports whether r is white space. The byte order mark and the
// end-of-file mark of DOS count as that too.
func isBlank(r rune) bool {
	if ' ' < r && r <= '~' {
		return false
	}
	return unicode.IsSpace(r) || r == dosEndOfFile || unicode.Is(unicode.Cf, r)
}

// splitCells undoes quotes as in CSV, and reports whether all were closed.
func splitCells(line string, separator byte) (cells []string, closed bool) {
	switch separator {
	case anySpace:
		line = strings.TrimFunc(strings.ReplaceAll(line, "\t", " "), isBlank)
	case '|': // as in Markdown
		if len(line) > 1 && line[0] == '|' && line[len(line)-1] == '|' {
			line = line[1 : len(line)-1]
		}
	}
	for more := true; more; {
		var quoted, cell string
		line = strings.TrimLeft(line, " ")
		if strings.HasPrefix(line, `"`) {
			quoted, line, closed = cutQuoted(line[1:])
			if !closed {
				return cells, false
			}
		}
		cell, line, more = strings.Cut(line, string(rune(separator)))
		cells = append(cells, strings.TrimFunc(quoted+cell, func(r rune) bool { return r == '\'' || isBlank(r) }))
	}
	return cells, true
}

// cutQuoted splits the text that follows an opening quote at the closing one.
// Two quotes in a row stand for one quote inside the cell.
func cutQuoted(s string) (inside, rest string, closed bool) {
	for i := 0; i < len(s); i++ {
		if strings.HasPrefix(s[i:], `""`) {
			i++
		} else if s[i] == '"' {
			return strings.ReplaceAll(s[:i], `""`, `"`), s[i+1:], true
		}
	}
	return "", "", false
}
