package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Quote makes a file name, or other text of the user's, safe to show within a
// line. Ordinary text in any script is returned as it is. Text that could start
// a new line, act on a terminal or reorder what is shown comes back in double
// quotes, with Go's escapes.
func Quote(s string) string {
	if Escape(s) == s {
		return s
	}
	return strconv.QuoteToGraphic(s)
}

// Escape is [Quote] for a whole sentence. It adds no quotes, and changes only
// the characters that are unsafe.
func Escape(s string) string {
	var escaped strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		character := s[:size]
		s = s[size:]
		if !utf8.ValidString(character) || !isSafe(r) {
			character = strings.Trim(strconv.QuoteToASCII(character), `"`)
		}
		escaped.WriteString(character)
	}
	return escaped.String()
}

func isSafe(r rune) bool {
	// The zero-width joiner and non-joiner are invisible, but they are part of ordinary
	// Persian, Hindi and emoji.
	const nonJoiner, joiner = '\u200c', '\u200d'
	return unicode.IsGraphic(r) || r == nonJoiner || r == joiner
}
