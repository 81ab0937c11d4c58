package bitfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/sssc/sssc/internal/text"
)

// longestNumber is more characters than any program prints for one.
const longestNumber = 100

// A numberSource gives numbers one by one.
type numberSource interface {
	// next returns io.EOF at the end. After a *SyntaxError it may be called again.
	next() (number, error)
	// place says where the last number stood, as in "line 3".
	place() string
}

// A notation is what varies between texts of numbers.
type notation struct {
	decimalComma bool
	rowLabels    bool // each line begins with a label such as [26], as R prints them
}

// A numberText is a numberSource that reads UTF-8.
type numberText struct {
	notation
	in   *bufio.Reader
	word []byte

	line        int // of the next character
	wordLine    int
	afterReturn bool
	inComment   bool
	gap         int // characters since the last number
}

func newNumberText(r io.Reader, n notation, line int) *numberText {
	return &numberText{notation: n, in: bufio.NewReaderSize(r, headSize), line: line}
}

func (t *numberText) place() string { return fmt.Sprint("line ", t.wordLine) }

func (t *numberText) next() (number, error) {
	for {
		previousLine := t.wordLine
		end, err := t.readWord()
		if err != nil {
			return number{}, err
		}
		startsLine := t.wordLine != previousLine
		if n, ok := parseNumber(t.word); ok && len(t.word) <= longestNumber {
			if t.rowLabels && startsLine && end == ']' {
				continue
			}
			t.gap = 0
			return n, nil
		}
		word := string(t.word)
		if startsLine && end == ' ' && (word == "Columns" || word == "Column") {
			t.inComment = true // This is MATLAB's heading for each part of a long row.
			continue
		}
		// A program may print the numbers as an argument, as in array([0, 1], dtype=uint8).
		if end == '(' || bytes.HasPrefix(t.word, []byte("dtype=")) {
			continue
		}
		return number{}, notANumber(t.place(), word)
	}
}

func notANumber(place, word string) error {
	switch {
	case missingValue.MatchString(word):
		return syntaxErrorf("%s: %q stands for a missing number; remove it, or fill it in", place, shorten(word))
	case word == "..." || word == "…":
		return syntaxErrorf("%s: %q stands for numbers that were not printed; save them to a file, as numpy.savetxt does", place, word)
	case len(word) > longestNumber:
		return syntaxErrorf("%s: %q is too long; put a separator between decimal numbers (if it is hex, say --format hex)", place, shorten(word))
	}
	return syntaxErrorf("%s: %q is not a number; remove it, or choose a table's column with --column", place, shorten(word))
}

// readWord reads up to the next separator, and returns that.
func (t *numberText) readWord() (end rune, err error) {
	t.word = t.word[:0]
	for len(t.word) <= longestNumber {
		r, _, err := t.in.ReadRune()
		if err == io.EOF && len(t.word) > 0 {
			break
		}
		if err != nil {
			return 0, err
		}
		t.gap++
		if t.gap > longestGap {
			t.gap = 0
			return 0, syntaxErrorf("line %d: no number in the last %s characters; check that this is the right input",
				t.line, text.FormatCount(longestGap))
		}
		if c, ok := t.inWord(r); ok {
			t.wordLine = t.line
			t.word = utf8.AppendRune(t.word, c)
		} else if len(t.word) > 0 {
			return r, nil
		}
	}
	return 0, nil
}

// inWord follows lines and comments. If r is part of a word, it returns r as
// parseNumber wants it.
func (t *numberText) inWord(r rune) (_ rune, ok bool) {
	afterReturn := t.afterReturn
	t.afterReturn = r == '\r'
	switch {
	case r == '\n' && afterReturn:
		return 0, false
	case r == '\n' || r == '\r':
		t.line++
		t.inComment = false
		return 0, false
	case t.inComment:
		return 0, false
	case '-' <= r && r <= '9':
		return r, true
	case r == ',' && t.decimalComma:
		return '.', true
	case r == '−':
		return '-', true
	case r == '#':
		rest, _ := t.in.Peek(longestCellError)
		t.inComment = cellError(rest) == ""
		return r, !t.inComment
	}
	// A colon or an underscore would cut a time or a name into numbers.
	return r, r == ':' || r == '_' || !isSeparator(r)
}
