package nist

import (
	"math"
	"math/bits"
)

func planCumulativeSums(*Config) plan {
	return plan{
		labels:       []string{"forward", "backward"},
		minBits:      MinBits,
		newEvaluator: func() evaluator { return cumulativeSums },
	}
}

// cumulativeSums (section 2.13) asks how far the ±1 walk strays from its start,
// and from its end.
func cumulativeSums(s *sequence, p []float64) {
	low, high, end := walkRange(s)
	p[0] = strayTail(max(high, -low), s.n)
	p[1] = strayTail(max(high-end, end-low), s.n)
}

// walkRange returns the lowest, highest and last points of the walk.
func walkRange(s *sequence) (low, high, height int) {
	for _, w := range s.words[:s.n/64] {
		ones := bits.OnesCount64(w)
		if height+ones <= high && height-(64-ones) >= low {
			height += 2*ones - 64 // no order of these 64 steps could reach a new extreme
			continue
		}
		for range 8 {
			b := &byteWalks[w>>56]
			low, high = min(low, height+int(b.low)), max(high, height+int(b.high))
			height += int(b.end)
			w <<= 8
		}
	}
	for pos := s.n &^ 63; pos < s.n; pos++ {
		height += 2*int(s.at(pos)>>63) - 1
		low, high = min(low, height), max(high, height)
	}
	return low, high, height
}

// byteWalks holds the range and end of the eight steps of each byte.
var byteWalks = func() (table [256]struct{ low, high, end int8 }) {
	for b := range table {
		w := &table[b]
		for i := 7; i >= 0; i-- {
			w.end += int8(2*(b>>i&1) - 1)
			w.low, w.high = min(w.low, w.end), max(w.high, w.end)
		}
	}
	return table
}()

// strayTail is the chance that a walk of n steps strays by z or more.
func strayTail(z, n int) float64 {
	scale := float64(z) / math.Sqrt(float64(n))
	between := func(from, to int) float64 {
		return normalCDF(float64(to)*scale) - normalCDF(float64(from)*scale)
	}
	// Terms over 40 standard deviations out are zero.
	reach := min(n/z, int(40/scale)+4)
	p := 1.0
	for k := (-reach + 1) / 4; k <= (reach-1)/4; k++ {
		p -= between(4*k-1, 4*k+1)
	}
	for k := (-reach - 3) / 4; k <= (reach-1)/4; k++ {
		p += between(4*k+1, 4*k+3)
	}
	return clampProbability(p)
}
