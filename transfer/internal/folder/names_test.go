package folder

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"
)

func TestNamesOnOtherSystems(t *testing.T) {
	for _, c := range []struct{ system, name, want string }{
		{"linux", "12:00?.log", "12:00?.log"},
		{"linux", "caf\xe9", "caf\xe9"},
		{"darwin", "caf\xe9", "caf_"},
		{"windows", "12:00?.log", "12_00_.log"},
		{"windows", "C:/x", "C_/x"},
		{"windows", `..\x`, ".._x"},
		{"windows", "dot./space ", "dot_/space_"},
		{"windows", "CON", "_CON"},
		{"windows", "d/nul.tar.gz", "d/_nul.tar.gz"},
		{"windows", "com¹ .txt", "_com¹ .txt"},
		{"windows", "console", "console"},
	} {
		got, note, err := nameOn(c.system, c.name)
		if err != nil || got != c.want || (note != "") != (got != c.name) {
			t.Errorf("%q on %s: got %q, %q and %v, want %q", c.name, c.system, got, note, err, c.want)
		}
	}
}

func TestNumberedNames(t *testing.T) {
	for name, want := range map[string]string{
		"report.txt":                       "report.12.txt",
		"d.d/plain":                        "d.d/plain.12",
		".profile":                         ".profile.12",
		"backup.tar.gz":                    "backup.12.tar.gz",
		strings.Repeat("é", 125) + ".text": strings.Repeat("é", 123) + ".12.text",
		"x." + strings.Repeat("e", 253):    "x." + strings.Repeat("e", 250) + ".12",
	} {
		if got := Numbered(name, 12); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzNames(f *testing.F) {
	for _, name := range []string{"a/b.c", "../x", `a\b`, "CON", ".SSSC-partial/x", "a\n"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		local, _, err := localName(name)
		if err != nil {
			return
		}
		for _, stored := range []string{local, Numbered(local, 99_999)} {
			parts := strings.Split(stored, "/")
			if !filepath.IsLocal(stored) || slices.ContainsFunc(parts, IsHidden) || strings.ContainsFunc(stored, unicode.IsControl) {
				t.Fatalf("%q would be stored as %q", name, stored)
			}
		}
	})
}
