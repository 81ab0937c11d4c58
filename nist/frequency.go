package nist

import "math"

func planFrequency(*Config) plan {
	return plan{minBits: MinBits, newEvaluator: stateless(frequency)}
}

// frequency (section 2.1) compares the numbers of ones and zeros.
func frequency(s *sequence) float64 {
	excess := 2*s.ones(0, s.n) - s.n
	return normalTails(float64(excess) / math.Sqrt(float64(s.n)))
}
