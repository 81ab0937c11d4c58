package nist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// chiSquareTail is the chance that a χ² variable exceeds x.
func chiSquareTail(x float64, degreesOfFreedom int) float64 {
	// Rounding can leave a statistic just below zero, where gonum panics.
	if x <= 0 {
		return 1
	}
	return clampProbability(mathext.GammaIncRegComp(float64(degreesOfFreedom)/2, x/2))
}

// goodnessOfFit is the P-value of Pearson's test of counts against probabilities.
func goodnessOfFit(counts []int, probabilities []float64) float64 {
	total := 0
	for _, count := range counts {
		total += count
	}
	chi := 0.0
	for i, count := range counts {
		expected := float64(total) * probabilities[i]
		chi += square(float64(count)-expected) / expected
	}
	return chiSquareTail(chi, len(counts)-1)
}

// normalTails is the chance that a standard normal variable lies further from zero than z.
func normalTails(z float64) float64 { return math.Erfc(math.Abs(z) / math.Sqrt2) }

func normalCDF(z float64) float64 { return math.Erfc(-z/math.Sqrt2) / 2 }

// binomialTail is the chance of at least k successes in n trials of chance p.
func binomialTail(k, n int, p float64) float64 {
	switch {
	case k <= 0:
		return 1
	case k > n:
		return 0
	}
	return mathext.RegIncBeta(float64(k), float64(n-k+1), p)
}

func clampProbability(p float64) float64 { return min(max(p, 0), 1) }

func square(x float64) float64 { return x * x }

func abs(x int) int { return max(x, -x) }
