package nist

import "math"

func planSerial(c *Config) plan {
	m := c.Parameters.Serial
	return plan{
		labels: []string{"p1", "p2"},
		// The specification advises at least 8·2^m bits. Fewer are allowed here, because
		// the statistic's mean is exact at any length, and NIST's program allows them too.
		minBits:      max(MinBits, 1<<m),
		patternWidth: m,
		newEvaluator: func() evaluator {
			return func(s *sequence, p []float64) { p[0], p[1] = serial(s, m) }
		},
	}
}

// serial (section 2.11) asks whether all m-bit patterns are equally common.
func serial(s *sequence, m int) (p1, p2 float64) {
	psi0 := psiSquared(s, m)
	psi1 := psiSquared(s, m-1)
	psi2 := psiSquared(s, m-2)
	return chiSquareTail(psi0-psi1, 1<<(m-1)), chiSquareTail(psi0-2*psi1+psi2, 1<<(m-2))
}

func psiSquared(s *sequence, m int) float64 {
	var squares uint64
	for _, count := range s.cyclicPatterns(m) {
		squares += uint64(count) * uint64(count)
	}
	return math.Ldexp(float64(squares), m)/float64(s.n) - float64(s.n)
}
