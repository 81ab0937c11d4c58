package bench

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestRunMeasuresEveryCaseAgainstTheBaseline(t *testing.T) {
	steps := 0
	options := Options{Quick: true, Progress: func() { steps++ }}
	r, err := Run(options)
	if err != nil {
		t.Fatal(err)
	}
	if steps != options.Steps() {
		t.Errorf("%d steps of progress, want %d", steps, options.Steps())
	}
	measured := map[Case]bool{}
	for _, result := range r.Results {
		measured[result.Case] = true
		if want := result.MBPerSecond / r.Peers[0].MBPerSecond; !(want > 0) || result.Ratio != want || result.Kernel == "" {
			t.Errorf("%+v: want a kernel, and a ratio of %v", result, want)
		}
	}
	for _, c := range []Case{{gcm, sealed, 8, 0, encrypt}, {gcm, sealed, 8, 0, decrypt}, {gcm, sealed, 1, 0, decrypt}} {
		if !measured[c] {
			t.Errorf("%+v is missing", c)
		}
	}
	for _, cipher := range []string{"wlh", "aes"} {
		for _, format := range []string{"raw", "sealed"} {
			for _, unit := range []int{32, 8, 1} {
				for _, direction := range []string{"encrypt", "decrypt"} {
					if c := (Case{cipher, format, unit, 48, direction}); !measured[c] {
						t.Errorf("%+v is missing", c)
					}
				}
			}
		}
	}
}

func TestSpeedIsBytesOverTime(t *testing.T) {
	calls, start := 0, time.Now()
	speed, err := work(func() (int, error) {
		calls++
		return 1000, nil
	}).speed(time.Millisecond)
	megabytes := float64(calls) / 1000
	if least, most := megabytes/time.Since(start).Seconds(), megabytes/0.001; err != nil || speed < least || speed > most {
		t.Errorf("got %v, %v; want from %v to %v", speed, err, least, most)
	}
}

func TestOpenSSL(t *testing.T) {
	if speed, err := parseOpenSSL("+H:16384\r\n+F:25:AES-128-CFB8:44000000.00\r\n"); err != nil || math.Abs(speed-44) > 1e-9 {
		t.Errorf("got %v, %v; want 44", speed, err)
	}
	for _, out := range []string{"", "+H:16384\n", "+F:25:AES:NaN\n", "+F:25:AES:inf\n", "+F:\n"} {
		if speed, err := parseOpenSSL(out); err == nil {
			t.Errorf("%q reads as %v", out, speed)
		}
	}
	t.Run("missing", func(t *testing.T) {
		t.Setenv("PATH", t.TempDir())
		var r Report
		r.addOpenSSL()
		if len(r.Peers) != 0 || len(r.Notes) != 2 || !strings.Contains(r.Notes[0], "not found") {
			t.Errorf("got %+v; want two notes that say why", r)
		}
	})
	t.Run("installed", func(t *testing.T) {
		testenv.Program(t, "openssl", "openssl")
		var r Report
		r.addOpenSSL()
		if len(r.Peers) != 2 {
			t.Errorf("got %+v; want two peers", r)
		}
	})
}

func TestFigure(t *testing.T) {
	for x, want := range map[float64]string{12500.4: "12500", 44.44: "44.4", 1: "1.00", 0.1234: "0.123", 0.000551: "0.00055"} {
		if got := figure(x); got != want {
			t.Errorf("figure(%v) = %s, want %s", x, got, want)
		}
	}
}
