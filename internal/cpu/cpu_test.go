package cpu

import (
	"strings"
	"testing"
)

func TestPick(t *testing.T) {
	const zen3 = AES | AVX2 | VAES
	const zen5 = zen3 | AVX512 | GFNI
	for _, c := range []struct {
		name          string
		present, want Features
		complaint     string
	}{
		{"", zen5, zen5, ""},
		{"generic", zen5, 0, ""},
		{" AVX2 ", zen5, zen3, ""},
		{"avx512", zen5, zen5, ""},
		{"neon", NEON, NEON, ""},
		{"avx512", zen3, zen3, "lacks the instructions that it needs; unset it, or use one of: generic, avx2"},
		{"sse", NEON, NEON, "no such kernel; unset it, or use one of: generic, neon"},
	} {
		got, err := pick(c.name, c.present)
		if got != c.want {
			t.Errorf("pick(%q, %b) = %b, want %b", c.name, c.present, got, c.want)
		}
		if (err != nil) != (c.complaint != "") || err != nil && !strings.Contains(err.Error(), c.complaint) {
			t.Errorf("pick(%q, %b): error %v, want %q", c.name, c.present, err, c.complaint)
		}
	}
}

func TestUseNeverGrantsWhatIsAbsent(t *testing.T) {
	defer Use(AVX2 | NEON)()
	if Has(AVX2 | NEON) {
		t.Error("no CPU has both AVX2 and NEON")
	}
}
