package endpoint

import (
	"fmt"
	"strings"
	"testing"
)

func TestASubstitutedSettingIsNamed(t *testing.T) {
	for settings, want := range map[string]string{
		"baud=115384": "<nil>", // the nearest that a common adapter has
		"baud=9600":   "baud=9600 in place of baud=115200",
		"baud=125000": "baud=125000 in place of baud=115200",
		"bits=7":      "bits=7 in place of bits=8",
		"parity=odd":  "parity=odd in place of parity=none",
		"stop=2":      "stop=2 in place of stop=1",
		"flow=rtscts": "flow=rtscts in place of flow=none",
	} {
		got, _ := parseLine(settings)
		if err := defaultLine.checkApplied(got); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gives %v; want %q in it", settings, err, want)
		}
	}
}

// parseLine returns the Line of a serial endpoint with these settings.
func parseLine(settings string) (Line, error) {
	e, err := Parse("serial:x?" + settings)
	return e.Line, err
}
