package nist

import (
	"math"
	"math/bits"
)

func planRuns(*Config) plan {
	return plan{minBits: MinBits, newEvaluator: stateless(runs)}
}

// runs (section 2.3) counts the runs of equal bits. As the specification says,
// a sequence that is far out of balance gets a P-value of 0.
func runs(s *sequence) float64 {
	n := float64(s.n)
	share := float64(s.ones(0, s.n)) / n
	if math.Abs(share-0.5) > 2/math.Sqrt(n) {
		return 0
	}
	count := 1
	for pos := 0; pos < s.n-1; pos += 64 {
		count += bits.OnesCount64((s.at(pos) ^ s.at(pos+1)) & leading(s.n-1-pos))
	}
	change := 2 * share * (1 - share)
	return normalTails((float64(count) - n*change) / (math.Sqrt(n) * change))
}
