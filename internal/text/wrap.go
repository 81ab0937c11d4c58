package text

import (
	"strings"
	"unicode/utf8"
)

// Wrap breaks text between words into lines of at most width characters. The
// first line begins with first, and the others with rest.
func Wrap(text string, width int, first, rest string) string {
	var wrapped strings.Builder
	line, empty := first, true
	for word := range strings.FieldsSeq(text) {
		switch {
		case empty:
			line, empty = line+word, false
		case utf8.RuneCountInString(line+" "+word) <= width:
			line += " " + word
		default:
			wrapped.WriteString(line + "\n")
			line = rest + word
		}
	}
	return wrapped.String() + line
}
