package nist

import (
	"math"
	"math/bits"
)

// runsBalanceLimit is the distance from n/2, in standard deviations, at which
// the count of ones fails the test's prerequisite (section 2.3.4).
const runsBalanceLimit = 4

func planRuns(*Config) plan {
	return plan{minBits: MinBits, newEvaluator: stateless(runs)}
}

// runs (section 2.3) counts the runs of equal bits. As the specification says,
// a sequence that is far out of balance gets a P-value of 0.
func runs(s *sequence) float64 {
	n := float64(s.n)
	ones := s.ones(0, s.n)
	if float64(abs(2*ones-s.n)) >= runsBalanceLimit*math.Sqrt(n) {
		return 0
	}
	count := 1
	for pos := 0; pos < s.n-1; pos += 64 {
		count += bits.OnesCount64((s.at(pos) ^ s.at(pos+1)) & leading(s.n-1-pos))
	}
	share := float64(ones) / n
	change := 2 * share * (1 - share)
	return normalTails((float64(count) - n*change) / (math.Sqrt(n) * change))
}
