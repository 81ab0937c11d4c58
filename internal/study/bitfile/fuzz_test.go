package bitfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
)

var prefixes = map[Format]*regexp.Regexp{ASCII: regexp.MustCompile(`0[bB]`), Hex: regexp.MustCompile(`0[xX]`)}

// literalScan is the scanner's grammar, on a whole text at once.
func literalScan(s string, format Format) (bits string, ok bool) {
	for _, remark := range comment.FindAllString(s, -1) {
		if cellError([]byte(remark[1:])) != "" {
			return "", false
		}
	}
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
		"1\n#N/A\n0", "-1 1 1 -1 1.0 1e0 −1 TRUE", ",bit\r0,1\r1,0\r\n2,1", "t;\"a;\nb\"\n1;0,0\n2;1,0\n", "# a b\n1 2\n3 4", "x <- c(0L, 1L)", "[1] 3 4\n[3] 5",
		"18446744073709551615", "1.50e1", "|a|b|\n|-|-|\n|1|2|", npy("<f4", "\x00\x00\x80\x3f"), npy(">i2", "\xff\xfe\x00"),
	} {
		f.Add([]byte(seed), uint8(255))
		f.Add([]byte(seed), uint8(8))
	}
	// A small head lets short inputs go on past it.
	f.Fuzz(func(t *testing.T, data []byte, head uint8) {
		if len(data) > longestGap {
			t.Skip("literalScan has no limit on gaps")
		}
		for _, format := range []Format{ASCII, Hex} {
			checkScanner(t, data, format)
		}
		checkNumber(t, data)
		width := int(head)%8 + 1
		for _, options := range []Options{
			{Format: Auto}, {Format: Binary}, {Format: ASCII}, {Format: Hex}, {Format: Decimal},
			{Format: Auto, Width: width}, {Format: Decimal, Width: 8 * width},
			{Format: Auto, Column: "bit"}, {Format: Auto, Column: "0"}, {Format: Auto, Column: "1-"}, {Format: Decimal, Column: "2", Width: 8},
		} {
			checkOpen(t, data, options, int(head))
		}
	})
}

// checkScanner compares the scanner with literalScan, however the reads fall.
func checkScanner(t *testing.T, data []byte, format Format) {
	want, ok := literalScan(string(data), format)
	for _, cut := range []func(io.Reader) io.Reader{iotest.DataErrReader, iotest.OneByteReader} {
		s := newScanner(cut(bytes.NewReader(data)), format, 1)
		packed, err := io.ReadAll(cut(s))
		got := each("%08b", packed)[:8*len(packed)-s.padding]
		if ok != (err == nil) || ok && got != want {
			t.Fatalf("%s: scanned %q, %v; want %q, valid %t", format, got, err, want, ok)
		}
	}
}

var literalNumber = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?L?$`)

// checkNumber compares parseNumber with exact arithmetic.
func checkNumber(t *testing.T, word []byte) {
	n, ok := parseNumber(word)
	if _, isTruth := parseTruth(bytes.TrimSuffix(word, []byte("L"))); isTruth || len(word) > longestNumber {
		return
	}
	if ok != literalNumber.Match(word) {
		t.Fatalf("%q: a number: %t", word, ok)
	}
	if !ok {
		return
	}
	exact, _ := new(big.Rat).SetString(strings.TrimSuffix(string(word), "L"))
	value, _ := exact.Float64()
	whole := exact.IsInt() && exact.Abs(exact).Num().IsUint64()
	if n.value != value || n.whole != whole || whole && n.magnitude != exact.Num().Uint64() {
		t.Fatalf("%q: %#v", word, n)
	}
}

// checkOpen wants the user's choice obeyed, binary unchanged, errors of one kind,
// and the same bits however the reads fall.
func checkOpen(t *testing.T, data []byte, options Options, head int) {
	read := func(cut func(io.Reader) io.Reader) (*Reader, []byte, error) {
		reader, err := open(cut(bytes.NewReader(data)), options, head)
		if err != nil {
			return nil, nil, err
		}
		packed, err := io.ReadAll(cut(reader))
		return reader, packed, err
	}
	reader, packed, err := read(func(r io.Reader) io.Reader { return r })
	if _, again, errAgain := read(iotest.OneByteReader); !bytes.Equal(packed, again) || fmt.Sprint(err) != fmt.Sprint(errAgain) {
		t.Fatalf("%+v: %x, %v; but byte by byte %x, %v", options, packed, err, again, errAgain)
	}
	switch format := options.Format; {
	case err != nil:
		if format == Binary || !errors.As(err, new(*SyntaxError)) {
			t.Fatalf("%+v: %v", options, err)
		}
	case reader.Format == Auto || format != Auto && reader.Format != format && reader.Format != NumPy || reader.Description() == "":
		t.Fatalf("%+v: read as %s", options, reader.Format)
	case reader.BitsPerByte == 8 && !bytes.Equal(packed, data):
		t.Fatalf("%+v changed binary input", options)
	}
}
