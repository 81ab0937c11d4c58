//go:build unix

package main

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// rawCopy sends the file as it is, with nothing to notice or mend a fault.
var rawCopy = &setting{command: func(end linesim.End, _ string) []string {
	if end == receiver {
		return []string{"sh", "-c", "exec cat > " + fileName}
	}
	return []string{"cat", fileName}
}}

func TestOnlyAnExactCopyCounts(t *testing.T) {
	for _, c := range []struct {
		name    string
		faults  linesim.Faults
		failure string
	}{
		{"clean", linesim.Faults{}, ""},
		{"flipped bits", linesim.Faults{FlippedBit: 0.01}, "the bytes differ"},
		{"lost bytes", linesim.Faults{LostByte: 0.1}, "of 960 bytes after"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.faults.LostByte > 0 {
				testenv.Slow(t, "waits until the copy is given up")
			}
			t.Parallel()
			share, err := copyFile(t.Context(), linesim.Config{Baud: 9600, Faults: linesim.BothWays(c.faults)}, rawCopy, time.Second)
			if c.failure == "" && (err != nil || share <= 0 || share > 1) {
				t.Errorf("got a share of %v, and %v", share, err)
			}
			if c.failure != "" && (share != 0 || !errors.Is(err, errNoCopy) || !strings.Contains(err.Error(), c.failure)) {
				t.Errorf("got a share of %v, and %v; want %q", share, err, c.failure)
			}
		})
	}
}

func TestTheTableShowsEachToolsBestMedian(t *testing.T) {
	var table strings.Builder
	printTable(&table, []row{{label: "line", ours: &setting{tool: toolSSSC, shares: []float64{0.8, 0.6}}, peers: []*setting{
		{tool: toolZMODEM, name: "lucky", shares: []float64{0.9, 0.1, 0.2}},
		{tool: toolZMODEM, name: "steady", shares: []float64{0.5, 0, 0.4}},
		{tool: toolKermit, name: "failing", shares: []float64{0, 0.9, 0}},
	}}})
	if want := "| line | 0.70 (0.60–0.80) | 0.40 (0.00–0.50) | `steady` | fails |  |\n"; !strings.HasSuffix(table.String(), want) {
		t.Errorf("got\n%swant a last row of\n%s", &table, want)
	}
}
