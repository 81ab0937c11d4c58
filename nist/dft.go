package nist

import (
	"math"
	"sync"

	"github.com/sssc/sssc/nist/internal/fft"
)

func planDFT(c *Config) plan {
	transform := sync.OnceValue(func() *fft.Plan { return fft.NewPlan(c.Bits) })
	return plan{
		minBits: 1000,
		memory:  fft.Memory(c.Bits),
		newEvaluator: func() evaluator {
			count := transform().NewCounter()
			return func(s *sequence, p []float64) { p[0] = dft(s, count, c.Edition) }
		},
	}
}

// dft (section 2.6) counts the lines of the spectrum that lie under the height
// that 95% of them should.
func dft(s *sequence, countBelow fft.Counter, edition Edition) float64 {
	n := float64(s.n)
	heightSquared, variance := 2.995732274*n, 0.95*0.05*n/4
	if edition == Edition2001 {
		heightSquared, variance = 3*n, 0.95*0.05*n/2
	}
	below := countBelow(s.words, heightSquared)
	return normalTails((float64(below) - 0.95*n/2) / math.Sqrt(variance))
}
