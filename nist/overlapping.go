package nist

import (
	"math"
	"math/bits"
	"slices"
	"strings"
)

const (
	overlapBlock   = 1032
	overlapClasses = 6 // 0 to 4 matches, and more
)

// hamanoKaneko are the exact class probabilities for nine ones, as published.
var hamanoKaneko = []float64{0.364091, 0.185659, 0.139381, 0.100571, 0.0704323, 0.139865}

func planOverlapping(c *Config) plan {
	m := c.Parameters.OverlappingTemplate
	probabilities := overlapByFormula(m, overlapBlock)
	if c.Edition == EditionCorrected {
		probabilities = hamanoKaneko
		if m != 9 {
			probabilities = overlapExactly(m, overlapBlock)
		}
	}
	return plan{
		labels:  []string{strings.Repeat("1", m)},
		minBits: overlapBlock * int(math.Ceil(5/slices.Min(probabilities))), // five blocks expected in each class
		newEvaluator: stateless(func(s *sequence) float64 {
			return goodnessOfFit(overlapCounts(s, m, overlapBlock), probabilities)
		}),
	}
}

// overlapCounts (section 2.8) classes blocks by how many of their m-bit patterns are all ones.
func overlapCounts(s *sequence, m, block int) []int {
	counts := make([]int, overlapClasses)
	perLoad := 64 - m + 1
	for start := 0; start+block <= s.n; start += block {
		matches := 0
		for offset := 0; offset+m <= block; offset += perLoad {
			matches += bits.OnesCount64(runStarts(s.at(start+offset)&leading(block-offset), m))
		}
		counts[min(matches, overlapClasses-1)]++
	}
	return counts
}

// overlapByFormula is the compound Poisson approximation of section 3.8.
func overlapByFormula(m, block int) []float64 {
	eta := math.Ldexp(float64(block-m+1), -m-1)
	p := make([]float64, overlapClasses)
	p[0] = math.Exp(-eta)
	rest := 1 - p[0]
	for u := 1; u < overlapClasses-1; u++ {
		term := eta // C(u-1, l-1)·η^l/l!
		for l := 1; l <= u; l++ {
			p[u] += math.Ldexp(p[0]*term, -u)
			term *= eta * float64(u-l) / float64(l*(l+1))
		}
		rest -= p[u]
	}
	p[overlapClasses-1] = rest
	return p
}

// overlapExactly follows, bit by bit, the chance of each pair of a current run
// of ones and a number of matches.
func overlapExactly(m, block int) []float64 {
	now, next := make([][overlapClasses]float64, m), make([][overlapClasses]float64, m)
	now[0][0] = 1
	for range block {
		clear(next)
		for run := range now {
			for matches, chance := range now[run] {
				next[0][matches] += chance / 2
				if run < m-1 {
					next[run+1][matches] += chance / 2
				} else {
					next[run][min(matches+1, overlapClasses-1)] += chance / 2
				}
			}
		}
		now, next = next, now
	}
	p := make([]float64, overlapClasses)
	for run := range now {
		for matches, chance := range now[run] {
			p[matches] += chance
		}
	}
	return p
}
