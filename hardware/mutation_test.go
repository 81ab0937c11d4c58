package hardware_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// TestOneBitChanges shows that the checks can fail. Each case flips the low bit
// of one character of the Verilog, the last of its text.
func TestOneBitChanges(t *testing.T) {
	for _, c := range []struct {
		name, file, text string
		unit             int
		script           func(*bench)
	}{
		{"F", "wlh_lattice.v", "rotl(v, 11", 32, fullRate},
		{"G", "wlh_lattice.v", "v >> 16", 8, fullRate},
		{"output", "wlh_lattice.v", "rotl(previous, 5", 32, fullRate},
		{"S-box", "wlh_sboxes.vh", "00_01_95", 32, fullRate},
		{"key schedule", "wlh_key_schedule.v", "sum = 0", 32, fullRate},
		{"reset", "wlh_core.v", "held <= 1'b0", 32, resets},
		{"stall", "wlh_skid_buffer.v", "in_ready  <= 1'b0", 32, keyChanges},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := copyOfSource(t)
			path := filepath.Join(dir, c.file)
			source, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if n := strings.Count(string(source), c.text); n != 1 {
				t.Fatalf("%s has %q %d times, want once", c.file, c.text, n)
			}
			source[strings.Index(string(source), c.text)+len(c.text)-1] ^= 1
			if err := os.WriteFile(path, source, 0o666); err != nil {
				t.Fatal(err)
			}

			b := newBench(t, paperAt(c.unit))
			b.compile = sources(t, dir)
			c.script(b)
			if b.simulate() == nil {
				t.Error("the changed core passes")
			}
		})
	}
}
