package text

import "testing"

func TestWrap(t *testing.T) {
	got := Wrap("χ² is  small, unbreakable-word aside", 13, "- ", "  ")
	if want := "- χ² is\n  small,\n  unbreakable-word\n  aside"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := Wrap("χ² is small", 11, "", ""); got != "χ² is small" {
		t.Errorf("a line that just fits became %q", got)
	}
}
