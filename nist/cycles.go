package nist

import (
	"fmt"
	"math/bits"
)

const (
	excursionReach = 4 // the random excursions test has the states from -4 to +4
	variantReach   = 9 // its variant has those from -9 to +9
	visitClasses   = 6 // 0 to 4 visits in a cycle, and more

	// minCycles is max(500, 0.005·√n) for every n up to MaxBits.
	minCycles = 500
	// minExcursionBits is the shortest sequence for the excursion tests. At this length
	// about one sequence in nine has enough cycles. Shorter sequences that have enough
	// are too unusual to judge.
	minExcursionBits = 100_000
)

// cycleCounts is what the two excursion tests need to know of the ±1 walk.
// A cycle ends at each return to zero, and at the end of the sequence.
type cycleCounts struct {
	valid   bool
	cycles  int
	visits  [2*variantReach + 1]int                 // to each state, in all
	classes [2*excursionReach + 1][visitClasses]int // cycles, by their visits to each state
	before  [2*excursionReach + 1]int               // the visits to each state before the current cycle
}

func (s *sequence) walkCycles() *cycleCounts {
	c := &s.cycles
	if c.valid {
		return c
	}
	*c = cycleCounts{valid: true}
	height := 0
	for pos := 0; pos < s.n; {
		// Most of the walk is far from zero, and can be crossed in strides.
		stride := min(abs(height)-variantReach-1, 64, s.n-pos)
		if stride > 0 {
			height += 2*bits.OnesCount64(s.at(pos)&leading(stride)) - stride
			pos += stride
			continue
		}
		height += 2*int(s.at(pos)>>63) - 1
		pos++
		if height == 0 {
			c.endCycle()
		} else if abs(height) <= variantReach {
			c.visits[height+variantReach]++
		}
	}
	if height != 0 {
		c.endCycle()
	}
	return c
}

func (c *cycleCounts) endCycle() {
	c.cycles++
	for i := range c.before {
		visits := c.visits[i+variantReach-excursionReach]
		c.classes[i][min(visits-c.before[i], visitClasses-1)]++
		c.before[i] = visits
	}
}

// planOverStates plans a test with one row for each state within reach of zero.
func planOverStates(reach int, pValue func(c *cycleCounts, state int) float64) plan {
	var states []int
	var labels []string
	for state := -reach; state <= reach; state++ {
		if state != 0 {
			states, labels = append(states, state), append(labels, fmt.Sprintf("%+d", state))
		}
	}
	evaluate := func(s *sequence, p []float64) {
		if c := s.walkCycles(); c.cycles >= minCycles {
			for i, state := range states {
				p[i] = pValue(c, state)
			}
		}
	}
	return plan{
		labels:       labels,
		minBits:      minExcursionBits,
		condition:    fmt.Sprintf("too few cycles (the walk needs %d returns to zero)", minCycles),
		newEvaluator: func() evaluator { return evaluate },
	}
}
