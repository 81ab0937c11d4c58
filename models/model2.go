package models

import (
	"fmt"
	"math/bits"
	"sync"

	"github.com/sssc/sssc/internal/gf"
)

const model2Words = Model2KeySize / 4

func newModel2(key []byte) (*Machine, error) {
	if len(key) != Model2KeySize {
		return nil, fmt.Errorf("models: the key is %d bytes; Model 2 takes %d", len(key), Model2KeySize)
	}
	a := words(key)
	operational := func(x []uint32) uint32 {
		var f [model2Words]uint32
		for i := range f {
			f[i] = model2F(a[i], x[i])
		}
		return model2Q(f) // Eq. 5a
	}
	canonical := func(window []byte) uint32 {
		var f [model2Words]uint32
		for i := range f {
			f[i] = model2F(a[i], wordAgo(window, i+1))
		}
		return model2Q(f) // Eq. 5b
	}
	return &Machine{unit: 32, window: Model2IVSize, step: delayLine(model2Words, operational), canonical: canonical}, nil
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

func model2Q(f [model2Words]uint32) (k uint32) {
	for j := range f {
		for i := range j {
			k ^= gf.Word.Mul(f[i], f[j])
		}
	}
	return k
}
