package models

import (
	"fmt"
	"math/bits"
	"sync"

	"github.com/sssc/sssc/internal/gf"
)

// Model2KeySize is the length in bytes of a Model 2 key, and of its IV.
const Model2KeySize = 4 * model2Words

const model2Words = 4

// NewModel2 returns Model 2, a nonlinear combination Q of a keyed map f of each
// of the last N ciphertext words (Eq. 5).
//
// The paper leaves N, f and Q open. Here N is 4, and f(A, x) = E(A ^ F(x) ^ G(x))
// with the operators of Eq. 22 and the inverse S-box. Q is the sum of the six
// products f_i·f_j, i < j, in GF(2^32) modulo x^32+x^7+x^3+x^2+1.
func NewModel2(key []byte) (*Cipher, error) {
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
	return &Cipher{
		unit: 32, window: Model2KeySize, canonical: canonical,
		newMachine: func() Machine { return &delayLine{make([]uint32, model2Words), operational} },
	}, nil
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
