package text

import "testing"

func TestQuote(t *testing.T) {
	for _, ordinary := range []string{"", "a b.txt", `C:\data\"x"`, "Lü 王\u3000é", "می\u200cخواهم", "\ufffd"} {
		if got := Quote(ordinary); got != ordinary {
			t.Errorf("%q became %s", ordinary, got)
		}
	}
	for s, want := range map[string]string{
		"a\nPASS: ü": `"a\nPASS: ü"`, "a\rb\t": `"a\rb\t"`, "\x1b[2J": `"\x1b[2J"`, "\u009b": `"\u009b"`,
		"txt.\u202eexe": `"txt.\u202eexe"`, "\u2066\u2028": `"\u2066\u2028"`, "caf\xe9\\": `"caf\xe9\\"`,
	} {
		if got := Quote(s); got != want || Quote(got) != got {
			t.Errorf("%q became %s, want %s", s, got, want)
		}
	}
	if got := Escape("no \"a\n\u202e\xff\" here"); got != `no "a\n\u202e\xff" here` {
		t.Error(got)
	}
}
