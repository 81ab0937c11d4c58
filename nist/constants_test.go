package nist

import (
	"math/big"
	"sync"
)

// The first million bits of e and π, integer part first, are NIST's sample data.
var (
	bitsOfE  = sync.OnceValue(func() []byte { return leadingBytes(scaledE()) })
	bitsOfPi = sync.OnceValue(func() []byte { return leadingBytes(scaledPi()) })
)

// fractionBits has 64 bits to spare, beyond the two of the integer part.
const fractionBits = DefaultBits - 2 + 64

func leadingBytes(scaled *big.Int) []byte { return scaled.Bytes()[:DefaultBits/8] }

// sumSeries sums a(k)·∏ p(i)/q(i), over i ≤ k and from ≤ k < to, by binary
// splitting. The sum is t/q.
func sumSeries(from, to int64, term func(k int64) (a, p, q *big.Int)) (p, q, t *big.Int) {
	if to-from == 1 {
		a, p, q := term(from)
		return p, q, a.Mul(a, p)
	}
	p, q, t = sumSeries(from, (from+to)/2, term)
	p2, q2, t2 := sumSeries((from+to)/2, to, term)
	t.Add(t.Mul(t, q2), t2.Mul(t2, p))
	return p.Mul(p, p2), q.Mul(q, q2), t
}

func scaledE() *big.Int {
	_, q, t := sumSeries(0, 70_000, func(k int64) (a, p, q *big.Int) {
		return big.NewInt(1), big.NewInt(1), big.NewInt(max(k, 1))
	})
	return t.Quo(t.Lsh(t, fractionBits), q)
}

// scaledPi uses the Chudnovsky series, which gains 47 bits a term.
func scaledPi() *big.Int {
	_, q, t := sumSeries(0, fractionBits/47+2, func(k int64) (a, p, q *big.Int) {
		a = big.NewInt(13591409 + 545140134*k)
		if k == 0 {
			return a, big.NewInt(1), big.NewInt(1)
		}
		q = big.NewInt(k * k * k)
		return a, big.NewInt(-(6*k - 5) * (2*k - 1) * (6*k - 1)), q.Mul(q, big.NewInt(640320*640320*640320/24))
	})
	pi := scaledRoot(10005, fractionBits)
	pi.Mul(pi.Mul(pi, big.NewInt(426880)), q)
	return pi.Quo(pi, t)
}

// scaledRoot returns about √x·2^precision. Newton's steps double the precision
// as they go, which is far quicker than big.Int's Sqrt.
func scaledRoot(x int64, precision uint) *big.Int {
	square := new(big.Int).Lsh(big.NewInt(x), 2*precision)
	if precision < 256 {
		return square.Sqrt(square)
	}
	half := precision/2 + 16
	root := scaledRoot(x, half)
	root.Lsh(root, precision-half)
	root.Add(root, square.Quo(square, root))
	return root.Rsh(root, 1)
}
