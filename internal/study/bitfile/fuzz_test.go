package bitfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
)

var prefixes = map[Format]*regexp.Regexp{ASCII: regexp.MustCompile(`0[bB]`), Hex: regexp.MustCompile(`0[xX]`)}

// plainScan is the scanner's grammar, on a whole text at once.
func plainScan(s string, format Format) (bits string, ok bool) {
	var b strings.Builder
	for _, word := range splitWords(s) {
		for _, r := range prefixes[format].ReplaceAllString(word, "") {
			value, err := strconv.ParseUint(string(r), int(format.base()), 8)
			if err != nil {
				return "", false
			}
			fmt.Fprintf(&b, map[Format]string{ASCII: "%b", Hex: "%04b"}[format], value)
		}
	}
	return b.String(), true
}

func FuzzOpen(f *testing.F) {
	for _, seed := range []string{
		"", "0110100101101001011", "100\n01101001011010010", "title\r\n0110100101101001 0b01 1,0\n# note\n1", "0xde0XAD be:ef\u00a0f", "1.2,1.3", "17 203 5",
		"0x1f 0x3 0xa0", "0000000 4f3a 0001\n0000010 ffff", wide("\ufeffbits\n0101", false), "\xff\xfe\x00\x00", "UUUU", "\x00\x01",
	} {
		f.Add([]byte(seed), uint8(255))
		f.Add([]byte(seed), uint8(8))
	}
	// A small head lets short inputs go on past it.
	f.Fuzz(func(t *testing.T, data []byte, head uint8) {
		if len(data) > longestGap {
			t.Skip("plainScan has no limit on gaps")
		}
		for _, format := range []Format{ASCII, Hex} {
			checkScanner(t, data, format)
		}
		for _, format := range []Format{Auto, Binary, ASCII, Hex} {
			checkOpen(t, data, format, int(head))
		}
	})
}

// checkScanner compares the scanner with plainScan, however the reads fall.
func checkScanner(t *testing.T, data []byte, format Format) {
	want, ok := plainScan(string(data), format)
	for _, cut := range []func(io.Reader) io.Reader{iotest.DataErrReader, iotest.OneByteReader} {
		s := newScanner(cut(bytes.NewReader(data)), format, 1)
		packed, err := io.ReadAll(cut(s))
		got := each("%08b", packed)[:8*len(packed)-s.padding]
		if ok != (err == nil) || ok && got != want {
			t.Fatalf("%s: scanned %q, %v; want %q, valid %t", format, got, err, want, ok)
		}
	}
}

// checkOpen wants the user's choice obeyed, binary unchanged, and errors of one kind.
func checkOpen(t *testing.T, data []byte, format Format, head int) {
	var packed []byte
	reader, err := open(bytes.NewReader(data), format, head)
	if err == nil {
		packed, err = io.ReadAll(reader)
	}
	switch {
	case err != nil:
		if format == Binary || !errors.As(err, new(*SyntaxError)) {
			t.Fatalf("%s: %v", format, err)
		}
	case reader.Format == Auto || format != Auto && reader.Format != format:
		t.Fatalf("%s was read as %s", format, reader.Format)
	case reader.Format == Binary && !bytes.Equal(packed, data):
		t.Fatalf("%s changed binary input", format)
	}
}
