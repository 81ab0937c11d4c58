package bitfile

import (
	"bytes"
	"encoding/base64"
	hexdump "encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

func noise(seed byte, size int) []byte {
	data := make([]byte, size)
	rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// each prints every byte of data in the same way.
func each(format string, data []byte) string {
	var b strings.Builder
	for _, value := range data {
		fmt.Fprintf(&b, format, value)
	}
	return b.String()
}

func wrap(s string, width int, separator string) string {
	var b strings.Builder
	for ; len(s) > width; s = s[width:] {
		b.WriteString(s[:width] + separator)
	}
	return b.String() + s
}

func wide(s string, bigEndian bool) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		if bigEndian {
			unit = unit<<8 | unit>>8
		}
		data = append(data, byte(unit), byte(unit>>8))
	}
	return string(data)
}

// readBits returns what Open reads, as 0s and 1s.
func readBits(r io.Reader, format Format) (*Reader, string, error) {
	return readWith(r, Options{Format: format})
}

func readWith(r io.Reader, options Options) (*Reader, string, error) {
	reader, err := Open(r, options)
	if err != nil {
		return nil, "", err
	}
	data, err := io.ReadAll(reader)
	return reader, each("%08b", data)[:8*len(data)-reader.Padding()], err
}

func TestEveryWayOfSavingGivesTheSameBits(t *testing.T) {
	// The bits of the larger size go beyond the head that the format is told from.
	for _, size := range []int{16, testenv.Pick(1100, 5000)} {
		data := noise(1, size)
		bits, hex := each("%08b", data), each("%02x", data)
		for format, variants := range map[Format]map[string]string{
			Binary: {"clean": string(data)},
			ASCII: {
				"clean":           bits,
				"line breaks":     wrap(bits, 75, "\n") + "\n\n",
				"CRLF":            wrap(bits, 64, "\r\n") + "\r\n\x1a",
				"CR and a title":  "My bits\r" + wrap(bits, 64, "\r"),
				"indented":        "   " + wrap(bits, 25, "\n   "),
				"spaces":          wrap(bits, 8, " "),
				"no-break spaces": wrap(bits, 4, "\u00a0"),
				"commas":          wrap(bits, 1, ","),
				"a list":          "[" + wrap(bits, 1, ", ") + "]",
				"quoted cells":    `"` + wrap(bits, 1, `";"`) + `"`,
				"one a line":      wrap(bits, 1, "\n"),
				"a column":        "bit\r\n" + wrap(bits, 1, "\r\n"),
				"0b":              each("0b%08b ", data),
				"BOM":             "\ufeff" + bits,
				"UTF-16LE":        wide("\ufeff"+wrap(bits, 80, "\r\n"), false),
				"UTF-16BE":        wide("\ufeff"+bits, true),
				"UTF-16, no BOM":  wide(bits, false),
				"title":           "Run 10 of generator 1, 2024-01-01\n" + bits,
				"title like hex":  "face\n" + bits,
				"title of digits": "2024\n" + bits,
				"a count":         "1000000\n" + bits,
				"three titles":    "Export\n\nn = 1000000\n-----\n" + wrap(bits, 32, "\n"),
				"Latin-1 title":   "Zufallsgr\xf6\xdfe\n" + bits,
				"title in UTF-16": wide("\ufeff随机数 1\r\n"+bits, false),
				"Markdown fence":  "```csv\n" + wrap(bits, 64, "\n") + "\n```\n",
				"column names":    "b0,b1,b2,b3\n" + wrap(wrap(bits, 1, ","), 8, "\n"),
				"comments":        "# key 0101\n" + wrap(bits, 64, " # 10\n"),
			},
			Hex: {
				"clean":      hex,
				"upper case": strings.ToUpper(hex),
				"0x":         "0x" + hex + "\n",
				"each 0x":    each("0x%02x, ", data),
				"0X, joined": each("0X%02X", data),
				"spaces":     each("%02x ", data),
				"colons":     wrap(hex, 2, ":"),
				"odd lines":  wrap(hex, 7, "\r\n"),
				"title":      "Bytes read on 10 Dec\n" + wrap(hex, 60, "\n"),
				"UTF-16":     wide("\ufeff"+each("%02X\r\n", data), false),
			},
		} {
			for name, content := range variants {
				for _, chosen := range []Format{Auto, format} {
					reader, got, err := readBits(strings.NewReader(content), chosen)
					if err != nil || got != bits || reader.Format != format || reader.Warning != "" {
						t.Errorf("%d bytes, %s, %s, as %s: %d bits, %+v, %v", size, format, name, chosen, len(got), reader, err)
					}
				}
			}
		}
	}
}

func TestLengthsThatAreNotWholeBytes(t *testing.T) {
	bits := each("%08b", noise(2, 20))
	for n := 100; n <= 116; n++ {
		if _, got, err := readBits(strings.NewReader(bits[:n]), Auto); got != bits[:n] || err != nil {
			t.Errorf("%d bits: got %q, %v", n, got, err)
		}
	}
	if _, got, _ := readBits(strings.NewReader("a5f"), Auto); got != "101001011111" {
		t.Errorf("three hex digits gave %q", got)
	}
}

func TestOnesInUnevenGroupsAreBits(t *testing.T) {
	if _, got, err := readBits(strings.NewReader(strings.Repeat("1111 11\n", 100)), Auto); got != strings.Repeat("1", 600) || err != nil {
		t.Errorf("%d bits, %v", len(got), err)
	}
}

func TestBinaryStaysBinary(t *testing.T) {
	inputs := [][]byte{nil, append([]byte{0xff, 0xfe}, noise(3, 500)...), append([]byte("0101\n"), noise(3, 500)...)}
	for _, stuck := range []string{"\x00", "\xff", "\xaa", "U", "3", "y\n"} {
		inputs = append(inputs, bytes.Repeat([]byte(stuck), 16), bytes.Repeat([]byte(stuck), 9000))
	}
	for seed := range byte(250) {
		inputs = append(inputs, noise(seed, 13), noise(seed, 40))
	}
	for _, data := range inputs {
		if reader, got, err := readBits(bytes.NewReader(data), Auto); err != nil || got != each("%08b", data) || reader.Warning != "" {
			t.Errorf("%.20q: %+v, %v", data, reader, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	data := noise(4, 3000)
	bits, hex := each("%08b", data), each("%02x", data)
	var dump strings.Builder
	for offset := 0; offset < 1600; offset += 16 {
		fmt.Fprintf(&dump, "%07x %s\n", offset, wrap(hex[2*offset:][:32], 4, " "))
	}
	for _, c := range []struct {
		format        Format
		content, want string
	}{
		{Auto, "1.2,1.3", `decimal numbers, such as "1.2"`},
		{Auto, "17 203 5", `decimal numbers, such as "17"`},
		{Hex, "17 203 5", "decimal numbers"},
		{ASCII, "17 203 5", "decimal numbers"},
		{Auto, each("%d\n", data), "decimal numbers"},
		{Auto, each("%03d", data), "decimal numbers"},
		{Auto, "value\n" + each("0.%d\n", data), "decimal numbers"},
		{Auto, "value\n" + each("%d\n", data), "decimal numbers"},
		{Auto, wide("\ufeff"+each("%d,5;", data), false), "decimal numbers"},
		{ASCII, strings.Repeat("1.000000000000000000e+00\n0.000000000000000000e+00\n", 900), "say --format decimal"},
		{Auto, wrap(bits[:200], 1, "\n") + "\n#N/A\n1\n", `line 201: "#N/A" stands for a missing number`},
		{Auto, each("%#x ", data), "lost their leading zeros"},
		{Auto, each("%#b ", data[:20]), "binary numbers have lost their leading zeros"},
		{ASCII, each("%b\n", data), "print each with 8 digits"},
		{Hex, each("%x\n", data), "as %02x does"},
		{Auto, hexdump.Dump(data), "column of offsets"},
		{Auto, "00000000: c6a1 3b37  ..;7\n00000004: 878f 5b82  ..[.\n", "column of offsets"},
		{ASCII, "00000000: 11000110  .\n00000001: 10100001  .\n", "column of offsets"},
		{Auto, "NaN,1,0,1\n" + wrap(wrap(bits, 1, ","), 8, "\n"), "line 1, column 1: 'N'"},
		{Auto, dump.String(), "column of offsets"},
		{Auto, wrap(base64.StdEncoding.EncodeToString(data), 76, "\n"), "neither 0s and 1s nor hex"},
		{Auto, "Dear reader,\nthis is a letter.\nA\n", "neither 0s and 1s nor hex"},
		{Auto, "\n \n", "no digits"},
		{Auto, bits[:70] + "e\n" + bits, "line 1, column 71: 'e'"},
		{Auto, "title\r\n" + bits[:200] + "\r\n01201" + bits, "line 3, column 3: '2'"},
		{Auto, wrap(bits, 80, "\n") + "\nThe end\n", "line 301, column 1: 'T'"},
		{Auto, hex[:500] + "g" + hex, "line 1, column 501: 'g'"},
		{Auto, "bit\n\uff11\n" + wrap(bits, 1, "\n"), "line 2, column 1"},
		{ASCII, hex, "does not belong in a text of 0s and 1s"},
		{Hex, "\x80\x81", "the byte 0x80"},
		{ASCII, "01" + strings.Repeat(" ", 2*longestGap), "no digit in the last"},
	} {
		_, _, err := readBits(strings.NewReader(c.content), c.format)
		if !errors.As(err, new(*SyntaxError)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.30q as %s: %v; want %q", c.content, c.format, err, c.want)
		}
	}
}

func TestADoubtfulFormatWarns(t *testing.T) {
	data := noise(5, 100)
	for _, c := range []struct {
		format        Format
		content, want string
	}{
		{Binary, each("%08b", data), "try --format ascii"},
		{Binary, each("%02x", data), "try --format hex"},
		{Binary, each("%d ", data), "looks like text"},
		{Hex, each("%08b", data), "try --format ascii"},
		{Auto, strings.Repeat("\x00\x01\x01", 50), "say --width 1"},
		{Auto, each("0%c ", []byte(each("%08b", data))), "every group at the start is 00 or 01"},
		{ASCII, each("%c,0\n", []byte(each("%08b", data))), "try --format decimal"},
	} {
		reader, err := Open(strings.NewReader(c.content), Options{Format: c.format})
		if err != nil || !strings.Contains(reader.Warning, c.want) {
			t.Errorf("%.20q as %s: %+v, %v; want %q", c.content, c.format, reader, err, c.want)
		}
	}
}

func TestReadErrorsComeThrough(t *testing.T) {
	broken := errors.New("broken")
	for _, size := range []int{10, 2 * headSize} {
		r := io.MultiReader(strings.NewReader(strings.Repeat("01", size)), iotest.ErrReader(broken))
		if _, _, err := readBits(r, Auto); !errors.Is(err, broken) {
			t.Errorf("after %d digits: %v", 2*size, err)
		}
	}
}
