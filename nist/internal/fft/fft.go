// Package fft counts the weak lines in the spectrum of a sequence of bits,
// which is all that the spectral test of SP 800-22 asks of a Fourier transform.
//
// A transform of R×C points is done as a matrix: transforms down the columns,
// a transposition, a twist by roots of unity, and transforms along the rows.
// Four columns or rows go at a time, one in each lane of a [quad], so a strip
// stays in cache and the arithmetic needs no shuffles. A count does not care
// about order, so the result is never sorted. A length with a prime factor
// above 5 goes through Bluestein's convolution.
//
// The vector kernels do the operations of the Go ones in the same order, with
// no fused multiply-add, so both give the same bits.
package fft

// A Plan holds the tables for one length. It is safe for concurrent use.
type Plan struct {
	method method
}

type method interface {
	newCounter() Counter
}

// NewPlan prepares for sequences of n bits, n ≥ 2.
func NewPlan(n int) *Plan {
	if isSmooth(n) {
		return &Plan{newDirect(n, bestKernels())}
	}
	return &Plan{newBluestein(n, bestKernels())}
}

// A Counter reads the first n bits of words, most significant first, as ±1, and
// returns how many of the frequencies 0 ≤ k < ⌊n/2⌋ have |X[k]|² < limit.
// At least one word must follow the one that holds the last bit.
// A Counter is not safe for concurrent use.
type Counter func(words []uint64, limit float64) int

// NewCounter allocates the working memory for one goroutine.
func (p *Plan) NewCounter() Counter { return p.method.newCounter() }

// Memory returns about how many bytes a Counter for n bits takes. Its Plan
// takes as much again if n has a prime factor above 5.
func Memory(n int) int64 {
	if isSmooth(n) {
		return 8 * int64(n)
	}
	rows, cols := convolutionShape(n)
	return 16 * int64(rows) * int64(cols)
}

func isSmooth(n int) bool {
	for _, p := range []int{2, 3, 5} {
		for n%p == 0 {
			n /= p
		}
	}
	return n == 1
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }
