package models

import (
	"math/bits"
	"sync"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/gf"
)

func newModel2(key []byte) (*Machine, error) {
	if len(key)%4 != 0 || len(key) < MinModel2KeySize || len(key) > MaxModel2KeySize {
		return nil, feedback.BadParameter("models", feedback.Key, "is %d bytes; Model 2 takes a multiple of 4 from %d to %d",
			len(key), MinModel2KeySize, MaxModel2KeySize)
	}
	a := words(key)
	operational := func(x []uint32) uint32 {
		return model2Q(len(a), func(i int) uint32 { return model2F(a[i], x[i]) }) // Eq. 5a
	}
	canonical := func(window []byte) uint32 {
		return model2Q(len(a), func(i int) uint32 { return model2F(a[i], wordAgo(window, i+1)) }) // Eq. 5b
	}
	return &Machine{unit: 32, window: len(key), step: delayLine(len(a), operational), canonical: canonical}, nil
}

var inverses = sync.OnceValue(func() *[256]byte {
	table := new([256]byte)
	for x := range table {
		table[x] = byte(gf.Byte.Inv(uint32(x)))
	}
	return table
})

func model2F(a, x uint32) (y uint32) {
	sum := a ^ x ^ bits.RotateLeft32(x, 11) ^ bits.RotateLeft32(x, -11) ^ x>>16
	sbox := inverses()
	for shift := 0; shift < 32; shift += 8 {
		y |= uint32(sbox[byte(sum>>shift)]) << shift
	}
	return y
}

// model2Q sums the products of all pairs of f(0) … f(n-1). Multiplying each by
// the sum of those before it takes n products in place of n(n-1)/2.
func model2Q(n int, f func(i int) uint32) (k uint32) {
	var earlier uint32
	for i := range n {
		value := f(i)
		k ^= gf.Word.Mul(value, earlier)
		earlier ^= value
	}
	return k
}
