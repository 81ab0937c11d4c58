package nist

import (
	"math"
	"slices"
)

// A Report is the outcome of a run.
type Report struct {
	Edition    Edition
	Parameters Parameters // with the defaults filled in
	Bits       int        // in each sequence
	Sequences  int

	// LeftoverBits followed the last sequence, and were too few for another.
	// They are counted only if the input was read to its end.
	LeftoverBits int
	// Stopped says that the input held more sequences than Config.Limit.
	Stopped bool

	Results []Result
	Verdict Verdict
}

// A Result is one row of a report: one P-value of one test, for every sequence.
type Result struct {
	Test  Test
	Index int    // among the rows of its test, from 0
	Label string // the template, state or direction; empty if the test has none

	// PValues has one entry for each sequence: NaN where the test does not apply.
	PValues []float64
	// Reason says why the test does not apply to some sequences, or to any.
	// It is empty if the test applies to all.
	Reason string

	Total     int     // sequences to which the test applies
	Passed    int     // those with a P-value of at least Alpha
	Histogram [10]int // their P-values, by tenths

	// Uniformity is the P-value of a χ² test that Histogram is flat (section
	// 4.2.2; Eq. 27 of Wang, Lü and Hu). It is NaN if Total is under
	// MinUniformitySequences.
	Uniformity float64

	// Score is roughly the chance that a good generator does as badly as this row
	// in any row of the report: see [Verdict].
	// It is NaN if Total is 0.
	Score float64
	// Rejected says that Score is under the Verdict's Threshold.
	Rejected bool
}

// MinUniformitySequences is the fewest P-values whose uniformity the specification tests.
const MinUniformitySequences = 55

// Proportion returns the share of sequences that passed, or NaN if Total is 0.
func (r *Result) Proportion() float64 { return float64(r.Passed) / float64(r.Total) }

// Interval returns the range, three standard deviations either side of 1-Alpha,
// in which the Proportion should lie (section 4.2.1; Eq. 26 of Wang, Lü and Hu).
// It is cut off at 0 and 1.
func (r *Result) Interval() (low, high float64) {
	margin := 3 * math.Sqrt(Alpha*(1-Alpha)/float64(r.Total))
	return max(1-Alpha-margin, 0), min(1-Alpha+margin, 1)
}

// PassingRange returns the Interval as numbers of passing sequences.
func (r *Result) PassingRange() (fewest, most int) {
	const rounding = 1e-9 // a count on the very edge is inside
	low, high := r.Interval()
	return int(math.Ceil(low*float64(r.Total) - rounding)), int(high*float64(r.Total) + rounding)
}

// OutsideInterval reports whether the Proportion is outside the Interval.
// For a single sequence, that is whether its P-value is under Alpha.
func (r *Result) OutsideInterval() bool {
	fewest, most := r.PassingRange()
	return r.Passed < fewest || r.Passed > most
}

// ChanceOutside returns the exact chance that a good generator's row, with the
// same Total, is outside the Interval.
func (r *Result) ChanceOutside() float64 {
	if r.Total == 0 {
		return 0
	}
	fewest, most := r.PassingRange()
	tooFew := binomialTail(r.Total-fewest+1, r.Total, Alpha)
	tooMany := 1 - binomialTail(r.Total-most, r.Total, Alpha)
	return tooFew + tooMany
}

// analyze fills in each row's counts and uniformity, and the verdict, from the P-values.
func (r *Report) analyze() {
	for i := range r.Results {
		r.Results[i].tally()
	}
	r.judge()
}

var tenths = slices.Repeat([]float64{0.1}, 10)

func (r *Result) tally() {
	for _, p := range r.PValues {
		if math.IsNaN(p) {
			continue
		}
		r.Total++
		if p >= Alpha {
			r.Passed++
		}
		r.Histogram[min(int(p*10), 9)]++
	}
	if r.Total == len(r.PValues) {
		r.Reason = ""
	}
	r.Uniformity = math.NaN()
	if r.Total >= MinUniformitySequences {
		r.Uniformity = goodnessOfFit(r.Histogram[:], tenths)
	}
}
