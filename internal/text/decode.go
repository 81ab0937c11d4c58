// Package text reads what people type and save: files in any common encoding,
// hex, and sizes.
package text

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Decode returns a small text file as clean UTF-8. It undoes a byte order mark,
// UTF-16 and UTF-32, every kind of line ending and space, and invisible marks.
func Decode(data []byte) string {
	if wide := wideEncoding(data); wide != nil {
		if decoded, err := wide.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	return strings.Map(func(r rune) rune {
		const dosEndOfFile = 0x1a
		switch {
		case r == '\r' || r == '\u0085' || r == '\u2028' || r == '\u2029':
			return '\n'
		case r == dosEndOfFile || unicode.Is(unicode.Cf, r):
			return -1
		case unicode.Is(unicode.Zs, r):
			return ' '
		}
		return r
	}, strings.ReplaceAll(string(data), "\r\n", "\n"))
}

// wideEncoding recognizes UTF-16 and UTF-32 by a byte order mark, or UTF-16 by
// the zero half of each of the first two characters.
func wideEncoding(data []byte) encoding.Encoding {
	zeroAt := func(i, j int) bool { return len(data) >= 4 && data[i] == 0 && data[j] == 0 }
	switch {
	case bytes.HasPrefix(data, []byte{0xff, 0xfe, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0, 0, 0xfe, 0xff}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}) || zeroAt(1, 3):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case bytes.HasPrefix(data, []byte{0xfe, 0xff}) || zeroAt(0, 2):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// ReadFile reads a file of at most limit bytes, and never reads further. what
// says what the file should be, as in "an S-box file". The path "-" is standard input.
func ReadFile(path, what string, limit int64) ([]byte, error) {
	file := os.Stdin
	if path != "-" {
		var err error
		file, err = os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
	}
	data, err := io.ReadAll(io.LimitReader(file, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s: too large for %s, which is at most %s; check that it is the right file", Quote(path), what, FormatSize(limit))
	}
	return data, nil
}
