package nist

import "github.com/sssc/sssc/nist/internal/lfsr"

func planLinearComplexity(c *Config) plan {
	block := c.Parameters.LinearComplexity
	probabilities := complexityProbabilities(c.Edition)
	return plan{
		minBits: 200 * block,
		newEvaluator: func() evaluator {
			solver := lfsr.NewSolver(block)
			return func(s *sequence, p []float64) {
				p[0] = goodnessOfFit(complexityCounts(s, solver, block), probabilities)
			}
		},
	}
}

func complexityProbabilities(edition Edition) []float64 {
	if edition == EditionCorrected {
		return []float64{1.0 / 96, 1.0 / 32, 1.0 / 8, 1.0 / 2, 1.0 / 4, 1.0 / 16, 1.0 / 48}
	}
	return []float64{0.01047, 0.03125, 0.125, 0.5, 0.25, 0.0625, 0.020833} // NIST's program has 0.01047 for 0.010417
}

// complexityCounts (section 2.10) classes blocks by the length of the shortest
// LFSR that makes them. The specification classes them by a real number T, which is
// within 2^-400 of the integer t that is used here.
func complexityCounts(s *sequence, solver *lfsr.Solver, block int) []int {
	counts := make([]int, 7)
	blocks := s.n / block
	for first := 0; first < blocks; first += lfsr.Lanes {
		for _, complexity := range solver.Complexities(s.words, first*block, min(lfsr.Lanes, blocks-first)) {
			t := complexity - block/2
			if block%2 == 1 {
				t = 1 - t
			}
			counts[min(max(t, -3), 3)+3]++
		}
	}
	return counts
}
