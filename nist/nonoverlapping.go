package nist

import (
	"fmt"
	"math"
)

const templateBlocks = 8

func planNonOverlapping(c *Config) plan {
	m := c.Parameters.NonOverlappingTemplate
	templates := aperiodicTemplates(m)
	labels := make([]string, len(templates))
	for i, template := range templates {
		labels[i] = fmt.Sprintf("%0*b", m, template)
	}
	return plan{
		labels:  labels,
		minBits: max(MinBits, templateBlocks*(5<<m+m-1)), // five matches expected in a block
		newEvaluator: func() evaluator {
			return newTemplateMatcher(m, templates, templateBlocks).evaluate
		},
	}
}

// aperiodicTemplates lists the m-bit patterns that cannot overlap themselves.
func aperiodicTemplates(m int) (templates []int) {
next:
	for t := range 1 << m {
		for overlap := 1; overlap < m; overlap++ {
			if t>>(m-overlap) == t&(1<<overlap-1) {
				continue next
			}
		}
		templates = append(templates, t)
	}
	return templates
}

// A templateMatcher does the non-overlapping template test (section 2.7).
// Matches of an aperiodic template never overlap, so one histogram of a block's
// m-bit patterns serves all templates.
type templateMatcher struct {
	m, blocks     int
	templates     []int
	matches, wide []uint32
}

// patternGroup is how many overlapping patterns are counted at once, as one wider
// pattern. That makes fewer updates of the histogram.
const patternGroup = 4

func newTemplateMatcher(m int, templates []int, blocks int) *templateMatcher {
	return &templateMatcher{m, blocks, templates, make([]uint32, 1<<m), make([]uint32, 1<<(m+patternGroup-1))}
}

func (t *templateMatcher) evaluate(s *sequence, p []float64) {
	block := s.n / t.blocks
	patterns := block - t.m + 1
	chance := math.Ldexp(1, -t.m)
	mean := float64(patterns) * chance
	variance := float64(block) * (chance - float64(2*t.m-1)*chance*chance)

	clear(p)
	for b := range t.blocks {
		t.countMatches(s, b*block, patterns)
		for i, template := range t.templates {
			p[i] += square(float64(t.matches[template])-mean) / variance
		}
	}
	for i, chi := range p {
		p[i] = chiSquareTail(chi, t.blocks)
	}
}

func (t *templateMatcher) countMatches(s *sequence, pos, patterns int) {
	clear(t.matches)
	clear(t.wide)
	groups := patterns / patternGroup
	s.addPatterns(t.wide, pos, groups, patternGroup)
	s.addPatterns(t.matches, pos+groups*patternGroup, patterns%patternGroup, 1)

	// Each round credits the last m bits of every wide pattern, then drops its last bit.
	wide, matches := t.wide, t.matches
	for range patternGroup {
		for start := 0; start < len(wide); start += len(matches) {
			for i, count := range wide[start:][:len(matches)] {
				matches[i] += count
			}
		}
		for i := range len(wide) / 2 {
			wide[i] = wide[2*i] + wide[2*i+1]
		}
		wide = wide[:len(wide)/2]
	}
}
