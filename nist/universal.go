package nist

import "math"

// universalMoments are the mean and variance of the logarithm of the distance
// between equal L-bit blocks, for each L that MaxBits allows.
var universalMoments = [...]struct{ mean, variance float64 }{
	6:  {5.2177052, 2.954},
	7:  {6.1962507, 3.125},
	8:  {7.1836656, 3.238},
	9:  {8.1764248, 3.311},
	10: {9.1723243, 3.356},
	11: {10.170032, 3.384},
	12: {11.168765, 3.401},
	13: {12.168070, 3.410},
}

const shortestUniversalBlock = 6

// universalBits is the length from which blocks of l bits are used: 10·2^l of
// them to warm up, and 1000·2^l to test.
func universalBits(l int) int { return 1010 * l << l }

func universalBlock(n int) int {
	l := shortestUniversalBlock
	for n >= universalBits(l+1) {
		l++
	}
	return l
}

func planUniversal(c *Config) plan {
	l := universalBlock(c.Bits)
	return plan{
		minBits: universalBits(shortestUniversalBlock),
		newEvaluator: func() evaluator {
			meter := newDistanceMeter(l)
			return func(s *sequence, p []float64) {
				mean, tested := meter.meanLogDistance(s, 10<<l)
				p[0] = universalTail(mean, l, tested)
			}
		},
	}
}

// A distanceMeter does the counting of Maurer's universal test (section 2.9).
type distanceMeter struct {
	l        int
	lastSeen []int32
	log2     []float64 // a table long enough for all but one distance in e^16
}

func newDistanceMeter(l int) *distanceMeter {
	d := &distanceMeter{l, make([]int32, 1<<l), make([]float64, 16<<l)}
	for i := 1; i < len(d.log2); i++ {
		d.log2[i] = math.Log2(float64(i))
	}
	return d
}

// meanLogDistance averages log₂ of the distance from each block back to its
// last occurrence, over the blocks that follow the first warmUp.
func (d *distanceMeter) meanLogDistance(s *sequence, warmUp int) (mean float64, tested int) {
	lastSeen := d.lastSeen
	log2 := d.log2
	l := uint(d.l) % 64
	clear(lastSeen)
	for i := range warmUp {
		lastSeen[s.at(i*d.l)>>(64-l)] = int32(i + 1)
	}
	blocks, perLoad := s.n/d.l, 64/d.l
	sum := 0.0
	for i := warmUp; i < blocks; {
		w := s.at(i * d.l)
		for end := min(i+perLoad, blocks); i < end; w <<= l {
			i++
			last := &lastSeen[w>>((64-l)%64)]
			distance := uint(i - int(*last))
			*last = int32(i)
			if distance < uint(len(log2)) {
				sum += log2[distance]
			} else {
				sum += math.Log2(float64(distance))
			}
		}
	}
	return sum / float64(blocks-warmUp), blocks - warmUp
}

func universalTail(mean float64, block, tested int) float64 {
	l := float64(block)
	k := float64(tested)
	moments := universalMoments[block]
	dependence := 0.7 - 0.8/l + (4+32/l)*math.Pow(k, -3/l)/15
	return normalTails((mean - moments.mean) / (dependence * math.Sqrt(moments.variance/k)))
}
