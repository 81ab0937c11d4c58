package nist

import (
	"fmt"
	"math"

	"github.com/sssc/sssc/internal/text"
)

// Threshold is the Score under which a generator is rejected. It was set by
// measurement, so that good generators are rejected in under 1% of runs.
const Threshold = 0.001

// The range in which the rate of false alarms was measured.
const (
	measuredBits      = DefaultBits
	measuredSequences = 1024
)

// A Verdict is one judgement over all rows, which the specification does not give.
//
// Each row is put to three checks: the exact binomial chance of so many failing
// sequences; the chance of so small a smallest P-value; and its Uniformity. The
// least of those chances, times the number of rows, is the row's Score.
type Verdict struct {
	// Pass says that at least one row applies, and that none is Rejected.
	Pass bool
	// Score is the least Score of any row, or NaN if Rows is 0.
	Score float64
	// Rows is how many rows apply to at least one sequence.
	Rows int
	// Outside is how many of them are [Result.OutsideInterval], and
	// ExpectedOutside how many a good generator has on average.
	Outside         int
	ExpectedOutside float64
	// Warnings say, in sentences, why this verdict may be less sure than usual.
	Warnings []string
}

func (r *Report) judge() {
	v := Verdict{Score: math.NaN(), Warnings: r.warnings()}
	for i := range r.Results {
		if row := &r.Results[i]; row.Total > 0 {
			v.Rows++
			v.ExpectedOutside += ChanceOutsideInterval(row.Total)
			if row.OutsideInterval() {
				v.Outside++
			}
		}
	}
	for i := range r.Results {
		row := &r.Results[i]
		row.Score = math.NaN()
		if row.Total == 0 {
			continue
		}
		row.Score = min(row.leastChance(r.Bits)*float64(v.Rows), 1)
		row.Rejected = row.Score < Threshold
		if math.IsNaN(v.Score) || row.Score < v.Score {
			v.Score = row.Score
		}
	}
	v.Pass = v.Score >= Threshold
	r.Verdict = v
}

func (r *Result) leastChance(bits int) float64 {
	smallest := 1.0
	for _, p := range r.PValues {
		if p < smallest {
			smallest = p
		}
	}
	chance := min(binomialTail(r.Total-r.Passed, r.Total, Alpha), smallest*float64(r.Total))
	// Lempel-Ziv, and many tests on short sequences, give too few distinct
	// P-values to fill ten bins evenly, even for a good generator.
	if !math.IsNaN(r.Uniformity) && r.Test != LempelZiv && bits >= measuredBits {
		chance = min(chance, r.Uniformity)
	}
	return chance
}

func (r *Report) warnings() (warnings []string) {
	if r.Bits != measuredBits {
		warnings = append(warnings, fmt.Sprintf("The rate of false alarms was measured on sequences of %s bits.", text.FormatCount(measuredBits)))
	}
	if r.Sequences > measuredSequences {
		warnings = append(warnings, fmt.Sprintf("The rate of false alarms was measured on up to %s sequences.", text.FormatCount(measuredSequences)))
	}
	return warnings
}
