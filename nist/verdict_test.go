package nist

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// evenReport has 188 rows, each with P-values spread evenly, until change spoils them.
func evenReport(bits, sequences int, change func(rows []Result)) *Report {
	r := &Report{Parameters: defaultParameters, Bits: bits, Sequences: sequences, Results: make([]Result, 188)}
	for i := range r.Results {
		for k := range sequences {
			r.Results[i].PValues = append(r.Results[i].PValues, (float64(k)+0.5)/float64(sequences))
		}
	}
	change(r.Results)
	r.analyze()
	return r
}

func fill(p []float64, value float64) { copy(p, slices.Repeat([]float64{value}, len(p))) }

func TestVerdict(t *testing.T) {
	zeroRuns := func(frequency float64) func([]Result) {
		return func(rows []Result) {
			rows[0].Test, rows[0].PValues[7] = Frequency, frequency
			rows[1].Test, rows[1].PValues[7] = Runs, 0
		}
	}
	lumpy := func(test Test) func([]Result) {
		return func(rows []Result) {
			rows[1].Test = test
			fill(rows[1].PValues[50:], 0.5)
		}
	}
	for _, c := range []struct {
		name            string
		bits, sequences int
		change          func([]Result)
		pass            bool
	}{
		{"a few rows under 0.01", DefaultBits, 1, func(rows []Result) {
			for i := range 5 {
				rows[i].PValues[0] = 0.0005
			}
		}, true},
		{"one tiny P-value", DefaultBits, 1, func(rows []Result) { rows[1].PValues[0] = 1e-8 }, false},
		{"one tiny P-value among many", DefaultBits, 1000, func(rows []Result) { rows[1].PValues[0] = 1e-12 }, false},
		{"5 of 100 fail", DefaultBits, 100, func(rows []Result) { fill(rows[1].PValues[:5], 0.005) }, true},
		{"10 of 100 fail", DefaultBits, 100, func(rows []Result) { fill(rows[1].PValues[:10], 0.005) }, false},
		{"lumpy P-values", DefaultBits, 100, lumpy(Rank), false},
		{"lumpy on short sequences", 1000, 100, lumpy(Rank), true},
		{"lumpy Lempel-Ziv", DefaultBits, 100, lumpy(LempelZiv), true},
		{"runs gives 0 just out of balance", DefaultBits, 1000, zeroRuns(5e-5), true},
		{"runs gives 0 in balance", DefaultBits, 1000, zeroRuns(0.5), false},
	} {
		r := evenReport(c.bits, c.sequences, c.change)
		if r.Verdict.Pass != c.pass || r.Results[1].Rejected == c.pass || r.Results[100].Rejected {
			t.Errorf("%s: %+v", c.name, r.Verdict)
		}
	}
}

func TestTally(t *testing.T) {
	r := evenReport(DefaultBits, 105, func(rows []Result) {
		fill(rows[0].PValues[:50], math.NaN())
		fill(rows[0].PValues[50:], 1)
		rows[0].PValues[50], rows[0].PValues[51] = Alpha, 0.0099
		fill(rows[1].PValues[:51], math.NaN())
		fill(rows[2].PValues, math.NaN())
	})
	row := r.Results[0]
	if row.Total != 55 || row.Passed != 54 || row.Histogram != [10]int{0: 2, 9: 53} {
		t.Errorf("%d of %d passed, in %v", row.Passed, row.Total, row.Histogram)
	}
	// A tenth of 55 is 5.5, not the 5 of NIST's program.
	want := chiSquareTail((3.5*3.5+47.5*47.5+8*5.5*5.5)/5.5, 9)
	checkNear(t, "uniformity, against its true value", row.Uniformity/want, 1, 1e-9)
	if !math.IsNaN(r.Results[1].Uniformity) || !math.IsNaN(r.Results[2].Score) || r.Verdict.Rows != 187 {
		t.Errorf("54 P-values have a uniformity, or a row with none counts: %+v", r.Verdict)
	}
}

func TestChanceOutsideInterval(t *testing.T) {
	for _, sequences := range []int{1, 2, 10, 100, 891, 1024} {
		row := Result{Total: sequences}
		low, high := row.Interval()
		want, chance := 0.0, math.Pow(1-Alpha, float64(sequences))
		for failed := range sequences + 1 {
			if share := 1 - float64(failed)/float64(sequences); share < low-1e-12 || share > high+1e-12 {
				want += chance
			}
			chance *= float64(sequences-failed) / float64(failed+1) * Alpha / (1 - Alpha)
		}
		checkNear(t, "the chance", row.ChanceOutside(), want, 1e-10)
	}
}

func TestWarnsOutsideTheMeasuredRange(t *testing.T) {
	for _, c := range []struct {
		bits, sequences, serial int
		want                    string
	}{
		{DefaultBits, 1024, 16, ""}, {100_000, 1000, 16, ""}, {128, 1, 16, ""},
		{DefaultBits, 1025, 16, "1,000 sequences"},
		{99_999, 2, 16, "under 100,000 bits"},
		{2 * DefaultBits, 1, 16, "up to 1,000,000 bits"},
		{DefaultBits, 1, 12, "default parameters"},
	} {
		r := Report{Bits: c.bits, Sequences: c.sequences, Parameters: defaultParameters}
		r.Parameters.Serial = c.serial
		if got := strings.Join(r.warnings(), ""); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%+v: %q", c, got)
		}
	}
}
