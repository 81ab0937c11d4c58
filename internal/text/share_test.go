package text

import (
	"strings"
	"testing"
)

func TestParseShare(t *testing.T) {
	for s, want := range map[string]float64{"1%": 0.01, "10%": 0.1, "10 %": 0.1, "0.1": 0.1, ".5": 0.5, "7.3%": 0.073, "200%": 2, "1": 1, "2": 2} {
		got, err := ParseShare(s, 0.01, 2)
		if again, _ := ParseShare(FormatShare(got), 0.01, 2); got != want || again != want || err != nil {
			t.Errorf("%q: %v, written %s: %v", s, got, FormatShare(got), err)
		}
	}
	for s, complaint := range map[string]string{
		"10": "means 1000%; did you mean 10%?", "2.5": "did you mean 2.5%?", "201": "from 1% to 200%", "201%": "from 1% to 200%",
		"0": "from 1%", "0.5%": "from 1%", "0.001": "from 1%", "": "not a share", "NaN": "not a share", "-5%": "not a share", "0,1": "not a share",
	} {
		if _, err := ParseShare(s, 0.01, 2); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%q: %v", s, err)
		}
	}
}
