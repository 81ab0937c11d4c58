package sbox

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/sssc/sssc/wlh"
)

// list writes each entry in a format, with a separator after it and a new line after 16.
func list(s *wlh.SBox, format, separator string) string {
	var b strings.Builder
	for i, entry := range s {
		fmt.Fprintf(&b, format+separator, entry)
		if i%16 == 15 {
			b.WriteString("\n")
		}
	}
	return b.String()
}

func savedForms(s *wlh.SBox) map[string]string {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(list(s, "%d", "\t"))
	return map[string]string{
		"raw":           string(s[:]),
		"decimal":       list(s, "%d", " "),
		"padded":        list(s, "%03d", " "),
		"one a line":    list(s, "%d", "\r\n"),
		"hex":           list(s, "%02X", " "),
		"short hex":     list(s, "%x", ","),
		"run-on hex":    list(s, "%02x", ""),
		"C array":       "static const uint8_t sbox[256] = { // mine\n" + list(s, "0x%02x", ", ") + "};",
		"JSON":          "[" + list(s, "%d", ",") + "]",
		"spreadsheet":   "\ufeffsep=;\nMy S-box;;\n;;\n" + list(s, `"%d"`, ";"),
		"hexlike title": "A table of 256 values\n" + list(s, "%d", " "),
		"UTF-16":        wide,
		"with points":   list(s, "%d.0", ","),
		"NumPy":         list(s, "%d.000", "e+00 "),
	}
}

func TestParseReadsEveryForm(t *testing.T) {
	for _, want := range []*wlh.SBox{wlh.RandomSBox("file"), wlh.InverseSBox(), wlh.QuadraticSBox()} {
		for name, saved := range savedForms(want) {
			if got, err := Parse([]byte(saved)); err != nil || *got != *want {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

func TestParseNamesTheCause(t *testing.T) {
	s := wlh.RandomSBox("file")
	decimal := list(s, "%d", " ")
	for saved, complaint := range map[string]string{
		"":                                  "holds 0 numbers",
		decimal + "7":                       "holds 257 numbers",
		decimal + "end":                     `line 17: "end" is not a number`,
		"256" + decimal[3:]:                 "number 1, 256, does not fit a byte",
		"-1 " + decimal[3:]:                 `line 1: "-1" is not a number`,
		"1.5 " + decimal[3:]:                `line 1: "1.5" is not a number`,
		"NaN " + decimal[3:]:                `line 1: "NaN" is not a number`,
		strings.Repeat("12 ", 256):          "could be hex or decimal",
		strings.Repeat("1 ", 128):           "holds 128 numbers",
		strings.Repeat("1000 ", 128):        "holds 128 numbers",
		string(wlh.InverseSBox()[:]) + "\n": "257 bytes and is not text",
	} {
		if _, err := Parse([]byte(saved)); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("want %q, got %v", complaint, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, saved := range savedForms(wlh.RandomSBox("fuzz")) {
		f.Add([]byte(saved))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		s, err := Parse(data)
		if err != nil {
			return
		}
		if again, err := Parse([]byte(list(s, "0x%x", " "))); err != nil || *again != *s || len(data) < len(s) {
			t.Errorf("%d bytes gave %x, and writing that out gave %v", len(data), s[:], err)
		}
	})
}
