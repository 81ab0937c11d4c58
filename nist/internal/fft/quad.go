package fft

import "math"

const lanes = 4

// A quad is four complex numbers from four independent transforms: two vector
// registers, and one cache line.
type quad struct {
	re, im [lanes]float64
}

func (q *quad) get(lane int) point    { return point{q.re[lane], q.im[lane]} }
func (q *quad) set(lane int, p point) { q.re[lane], q.im[lane] = p.re, p.im }

func quadOf(f func(lane int) point) (q quad) {
	for l := range lanes {
		q.set(l, f(l))
	}
	return q
}

// A point is a complex number. The float64 conversions in its methods forbid
// the compiler to fuse a product with a sum, which would change the rounding.
type point struct {
	re, im float64
}

func (a point) add(b point) point     { return point{a.re + b.re, a.im + b.im} }
func (a point) sub(b point) point     { return point{a.re - b.re, a.im - b.im} }
func (a point) addI(b point) point    { return point{a.re - b.im, a.im + b.re} } // a + ib
func (a point) subI(b point) point    { return point{a.re + b.im, a.im - b.re} } // a - ib
func (a point) conj() point           { return point{a.re, -a.im} }
func (a point) scale(k float64) point { return point{float64(a.re * k), float64(a.im * k)} }
func (a point) power() float64        { return float64(a.re*a.re) + float64(a.im*a.im) }

func (a point) mul(b point) point {
	return point{float64(a.re*b.re) - float64(a.im*b.im), float64(a.re*b.im) + float64(a.im*b.re)}
}

// root returns exp(-2πi·k/n).
func root(k, n int64) point {
	sin, cos := math.Sincos(2 * math.Pi * float64(k%n) / float64(n))
	return point{cos, -sin}
}

var ones = quad{re: [lanes]float64{1, 1, 1, 1}}

// twistSteps returns, for each group of four rows or columns, the ratio between
// neighbouring twiddle factors of an n-point transform.
func twistSteps(count, n int) []quad {
	steps := make([]quad, roundUp(count, lanes)/lanes)
	for g := range steps {
		steps[g] = quadOf(func(l int) point { return root(int64(g*lanes+l), int64(n)) })
	}
	return steps
}

func identity(n int) []int32 {
	index := make([]int32, n)
	for i := range index {
		index[i] = int32(i)
	}
	return index
}
