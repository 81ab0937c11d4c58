package humanize

import "testing"

func TestCount(t *testing.T) {
	for n, want := range map[int64]string{
		0: "0 bits", 1: "1 bit", 999: "999 bits", 1000: "1,000 bits", -100: "-100 bits",
		-123456: "-123,456 bits", 12345678901: "12,345,678,901 bits",
	} {
		if got := Count(n, "bit"); got != want {
			t.Errorf("Count(%d) = %q, want %q", n, got, want)
		}
	}
}
