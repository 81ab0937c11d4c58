package nist

import "math"

func planApproximateEntropy(c *Config) plan {
	m := c.Parameters.ApproximateEntropy
	return plan{
		minBits:      1 << (m + 6), // m < ⌊log₂ n⌋ - 5
		patternWidth: m + 1,
		newEvaluator: stateless(func(s *sequence) float64 { return approximateEntropy(s, m) }),
	}
}

// approximateEntropy (section 2.12) asks how well m bits foretell the next. Its
// statistic, 2n(ln 2 - ApEn), is summed pattern by pattern. That loses less precision
// than subtracting ApEn from ln 2, which it nearly equals.
func approximateEntropy(s *sequence, m int) float64 {
	prefixes := s.cyclicPatterns(m)
	sum := 0.0
	for pattern, count := range s.cyclicPatterns(m + 1) {
		if count > 0 {
			sum += float64(count) * math.Log(2*float64(count)/float64(prefixes[pattern/2]))
		}
	}
	return chiSquareTail(2*sum, 1<<m)
}
