package text

import (
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

var comment = regexp.MustCompile(`(#|//).*`)

// StripComments removes what follows # or // on each line.
func StripComments(s string) string { return comment.ReplaceAllString(s, "") }

// Fields splits a list of numbers at whatever people and spreadsheets put
// between and around them.
func Fields(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || strings.ContainsRune(`:,;|"'“”‘’{}[]()`, r)
	})
}

// CutHexPrefix removes a leading 0x or 0X, and reports whether there was one.
func CutHexPrefix(s string) (string, bool) {
	if len(s) >= 2 && s[0] == '0' && s[1]|0x20 == 'x' {
		return s[2:], true
	}
	return s, false
}

// ParseHex reads hex digits in either case, in groups of whole bytes that may
// each begin with 0x. Its errors never quote s, which may be a key.
func ParseHex(s string) ([]byte, error) {
	var data []byte
	for _, group := range Fields(s) {
		group, _ = CutHexPrefix(group)
		decoded, err := hex.AppendDecode(data, []byte(group))
		switch {
		case errors.Is(err, hex.ErrLength):
			return nil, fmt.Errorf("byte %d has only one hex digit; write two for each byte", len(decoded)+1)
		case err != nil:
			return nil, fmt.Errorf("byte %d is not hex; use only 0-9 and a-f, with spaces or colons if you like", len(decoded)+1)
		}
		data = decoded
	}
	return data, nil
}
