package demo

import (
	"bytes"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/sssc/sssc"
)

func run(t *testing.T, m Message, cipher sssc.Cipher) *Result {
	t.Helper()
	r, err := Run(m, cipher)
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSuffix(r.Screen(), "\n"), "\n")
	for _, line := range lines {
		if len(lines) > 23 || utf8.RuneCountInString(line) > 80 || !utf8.ValidString(line) || strings.ContainsFunc(line, unicode.IsControl) {
			t.Fatalf("one of %d lines is unfit for a screen: %q", len(lines), line)
		}
	}
	if slices.Max(r.sealed) != right || len(r.events) == 0 {
		t.Fatalf("the sealed stream's fates are %v", r.sealed)
	}
	return r
}

func TestBuiltInTextHealsAndCTRDoesNot(t *testing.T) {
	for line := range strings.Lines(builtIn) {
		if len(line) != rowSize {
			t.Errorf("%q is not one row", line)
		}
	}
	for _, cipher := range []sssc.Cipher{sssc.InsecureWLH, sssc.AES} {
		r := run(t, BuiltIn(), cipher)
		const healed = 49
		if slices.Contains(r.bare[r.flip+healed:r.drop], wrong) || slices.Contains(r.bare[r.drop+healed:], wrong) {
			t.Errorf("%v did not heal: %v", cipher, r.bare)
		}
		if !slices.Contains(r.ctr[len(r.ctr)-rowSize:], wrong) {
			t.Error("CTR healed")
		}
		screen := r.Screen()
		if !strings.Contains(screen, "rebuilt bytes 0-63 and 128-191") || strings.Contains(screen, "broken") != (cipher == sssc.InsecureWLH) {
			t.Errorf("the screen is:\n%s", screen)
		}
	}
}

func TestAnyFileFitsTheScreen(t *testing.T) {
	var everyByte []byte
	for b := range 256 {
		everyByte = append(everyByte, byte(b), 0x1b, '[', '2', 'J')
	}
	for _, file := range []string{"a", "ab", builtIn[:100], builtIn + "x", string(everyByte), strings.Repeat("日本語 é\u202e\x9b", 300)} {
		m, err := Read(strings.NewReader(file))
		if err != nil {
			t.Fatal(err)
		}
		run(t, m, sssc.AES)
	}
}

func TestRead(t *testing.T) {
	for file, want := range map[string]string{
		"\ufeffone\r\ntwo":           "one\ntwo",
		"\xff\xfeo\x00n\x00e\x00":    "one",
		"binary\x00\r\n\xff is kept": "binary\x00\r\n\xff is kept",
	} {
		if m, err := Read(strings.NewReader(file)); string(m.data) != want || err != nil {
			t.Errorf("%q read as %q, %v", file, m.data, err)
		}
	}
	if m, _ := Read(bytes.NewReader(make([]byte, 2*maxMessage))); len(m.data) != maxMessage {
		t.Errorf("took %d bytes of a large file", len(m.data))
	}
	if _, err := Read(strings.NewReader("")); err != io.EOF {
		t.Errorf("an empty file: %v", err)
	}
}
