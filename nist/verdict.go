package nist

import (
	"fmt"
	"math"
	"slices"

	"github.com/sssc/sssc/internal/text"
)

// threshold is the Score under which a row is rejected. The aim is at most 1% of
// false alarms, but the threshold must be well under 0.01 for that, because the tests'
// approximations make extreme results look rarer than they are.
const threshold = 0.0001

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
	// Threshold is the Score under which a row is Rejected.
	Threshold float64
	// Rows is how many rows apply to at least one sequence.
	Rows int
	// Outside is how many of them are [Result.OutsideInterval], and
	// ExpectedOutside how many a good generator has on average.
	Outside         int
	ExpectedOutside float64
	// Warnings say why this verdict may be less sure than usual.
	Warnings []string
}

func (r *Report) judge() {
	v := Verdict{Score: math.NaN(), Threshold: threshold, Warnings: r.warnings()}
	for i := range r.Results {
		if row := &r.Results[i]; row.Total > 0 {
			v.Rows++
			v.ExpectedOutside += row.ChanceOutside()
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
		row.Score = min(r.leastChance(row)*float64(v.Rows), 1)
		row.Rejected = row.Score < threshold
		if math.IsNaN(v.Score) || row.Score < v.Score {
			v.Score = row.Score
		}
	}
	v.Pass = v.Score >= threshold
	r.Verdict = v
}

// leastChance returns the least of the three chances that [Verdict] describes.
func (r *Report) leastChance(row *Result) float64 {
	smallest := 1.0
	for sequence, p := range row.PValues {
		if p == 0 && row.Test == Runs {
			p = r.chanceOfZeroRuns(sequence)
		}
		if p < smallest {
			smallest = p
		}
	}
	chance := min(binomialTail(row.Total-row.Passed, row.Total, Alpha), smallest*float64(row.Total))
	// Lempel-Ziv, and several tests on short sequences, have P-values too coarse
	// to fill ten bins evenly, even for a good generator.
	if !math.IsNaN(row.Uniformity) && row.Test != LempelZiv && r.Bits >= DefaultBits {
		chance = min(chance, row.Uniformity)
	}
	return chance
}

// chanceOfZeroRuns says how rare a 0 from the runs test really is. The test gives
// it to any sequence that is out of balance, as one good sequence in 16,000 is.
func (r *Report) chanceOfZeroRuns(sequence int) float64 {
	outOfBalance := normalTails(runsBalanceLimit)
	i := slices.IndexFunc(r.Results, func(row Result) bool { return row.Test == Frequency })
	if i < 0 {
		return outOfBalance
	}
	if p := r.Results[i].PValues[sequence]; p <= outOfBalance {
		return p
	}
	return 0
}

// warnings tell of a run outside the range in which false alarms were measured.
func (r *Report) warnings() (warnings []string) {
	const shortestForMany = 100_000
	warnf := func(format string, limit int64) {
		warnings = append(warnings, fmt.Sprintf(format, text.FormatCount(limit)))
	}
	if r.Sequences > DefaultLimit {
		warnf("false alarms were measured for about %s sequences at most; over many more, "+
			"the tests' own approximations can fail a good generator", 1000)
	}
	if r.Bits < shortestForMany && r.Sequences > 1 {
		warnf("many sequences of under %s bits can fail a good generator, as the tests' approximations are coarse there; "+
			"test longer ones", shortestForMany)
	}
	if r.Bits > DefaultBits {
		warnf("false alarms were measured for sequences of up to %s bits; on much longer ones, "+
			"inexact constants can fail a good generator, least so in the corrected edition", DefaultBits)
	}
	if r.Parameters != defaultParameters {
		warnings = append(warnings, "false alarms were measured with the default parameters only")
	}
	return warnings
}
