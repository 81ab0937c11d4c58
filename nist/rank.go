package nist

import (
	"math"
	"math/bits"
)

const (
	matrixSide = 32
	matrixBits = matrixSide * matrixSide
)

func planRank(*Config) plan {
	return plan{minBits: 38 * matrixBits, newEvaluator: stateless(rank)}
}

// rankProbabilities are the chances of full rank, of one less, and of the rest.
var rankProbabilities = func() []float64 {
	full, oneLess := chanceOfRank(matrixSide), chanceOfRank(matrixSide-1)
	return []float64{full, oneLess, 1 - full - oneLess}
}()

func chanceOfRank(r int) float64 {
	p := math.Ldexp(1, r*(2*matrixSide-r)-matrixBits)
	for i := range r {
		p *= square(1-math.Ldexp(1, i-matrixSide)) / (1 - math.Ldexp(1, i-r))
	}
	return p
}

// rank (section 2.5) classes 32×32 matrices by their rank over GF(2).
func rank(s *sequence) float64 {
	var counts [3]int
	for i := range s.n / matrixBits {
		matrix := [matrixBits / 64]uint64(s.words[i*matrixBits/64:])
		counts[min(matrixSide-matrixRank(&matrix), 2)]++
	}
	return goodnessOfFit(counts[:], rankProbabilities)
}

// matrixRank finds the rank by Gaussian elimination, which overwrites the matrix.
// Each word holds two rows. A multiplication copies the pivot row over
// whichever halves of a word hold the pivot bit.
func matrixRank(m *[matrixBits / 64]uint64) (rank int) {
	const bothRows = 1<<32 | 1
	for i := range m {
		for half := range 2 {
			row := uint32(m[i] >> (32 * half))
			if row == 0 {
				continue
			}
			rank++
			pivot := uint(bits.TrailingZeros32(row)) % 32
			for j := i; j < len(m); j++ {
				m[j] ^= (m[j] >> pivot & bothRows) * uint64(row)
			}
		}
	}
	return rank
}
