package nist

import "math/bits"

// A runScale is a block length, with the chances of its longest run of ones
// being at most shortest, one more, and so on. The last class takes all longer runs.
type runScale struct {
	minBits, block, shortest int
	probabilities            []float64
}

var runScales = []runScale{
	{128, 8, 1, []float64{0.21484375, 0.3671875, 0.23046875, 0.1875}},
	{6272, 128, 4, []float64{0.1174035788, 0.242955959, 0.249363483, 0.17517706, 0.102701071, 0.112398847}},
	{750_000, 10_000, 10, []float64{0.0882, 0.2092, 0.2483, 0.1933, 0.1208, 0.0675, 0.0727}},
}

func planLongestRun(*Config) plan {
	return plan{minBits: runScales[0].minBits, newEvaluator: stateless(longestRun)}
}

func runScaleFor(n int) runScale {
	i := len(runScales) - 1
	for n < runScales[i].minBits {
		i--
	}
	return runScales[i]
}

// longestRun (section 2.4) classes blocks by their longest run of ones.
func longestRun(s *sequence) float64 {
	scale := runScaleFor(s.n)
	counts := make([]int, len(scale.probabilities))
	for pos := 0; pos+scale.block <= s.n; pos += scale.block {
		longest := longestRunIn(s, pos, scale.block, scale.shortest)
		counts[min(longest-scale.shortest, len(counts)-1)]++
	}
	return goodnessOfFit(counts, scale.probabilities)
}

// longestRunIn returns the longest run of ones in a block, or atLeast if that is more.
func longestRunIn(s *sequence, pos, length, atLeast int) int {
	longest, carried := atLeast, 0
	for ; length > 0; pos, length = pos+64, length-64 {
		w := s.at(pos) & leading(length)
		carried += bits.LeadingZeros64(^w)
		longest = max(longest, carried)
		if ^w == 0 {
			continue
		}
		for runStarts(w, longest+1) != 0 {
			longest++
		}
		carried = bits.TrailingZeros64(^w)
	}
	return longest
}
