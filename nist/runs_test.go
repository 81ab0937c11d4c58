package nist

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

// Section 2.3.4 stops the test at |π - ½| ≥ 2/√n, so the limit itself gives 0.
func TestRunsPrerequisiteIncludesItsLimit(t *testing.T) {
	const n = 1_000_000
	order := rand.New(rand.NewPCG(1, 2)).Perm(n)
	for ones, wantZero := range map[int]bool{502_000: true, 501_999: false, 498_001: false, 498_000: true} {
		data := make([]byte, n/8)
		for _, at := range order[:ones] {
			data[at/8] |= 1 << (at % 8)
		}
		report, err := Run(t.Context(), bytes.NewReader(data), Config{Tests: []Test{Frequency, Runs}})
		if err != nil {
			t.Fatal(err)
		}
		frequency, runs := report.Results[0], report.Results[1]
		if (runs.PValues[0] == 0) != wantZero {
			t.Errorf("%d ones: P-value %g", ones, runs.PValues[0])
		}
		if wantZero && runs.Score != frequency.Score {
			t.Errorf("%d ones: the runs test's 0 scores %g, and the imbalance behind it %g", ones, runs.Score, frequency.Score)
		}
	}
}
