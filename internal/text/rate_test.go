package text

import (
	"strings"
	"testing"
)

func TestParseRate(t *testing.T) {
	for s, want := range map[string]float64{
		"4000": 4000, "64KiB": 65536, "10MB/s": 1e7, "10M": 1e7, "10mb": 1e7, "2MBps": 2e6, "300bit": 37.5, "9.6kbit": 1200,
		"32kbit": 4000, "100Mbit": 125e5, "100 Mbit/s": 125e5, "1Gbps": 125e6, "8 bits": 1, "1Kibit": 128,
	} {
		got, err := ParseRate(s)
		if again, _ := ParseRate(FormatRate(got)); got != want || again != want || err != nil {
			t.Errorf("%q: %v, written %s: %v", s, got, FormatRate(got), err)
		}
	}
	for s, complaint := range map[string]string{
		"": "not a rate", "fast": "not a rate", "-1": "not a rate", "bit": "not a rate", "1MBbit": "not a rate", "9600baud": "not a rate",
		"0": "more than 0", "0kbit": "more than 0", "10Mb": "bits or bytes", "10mb/s": "bits or bytes", "1e30": "too large",
	} {
		if _, err := ParseRate(s); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%q: %v", s, err)
		}
	}
}
