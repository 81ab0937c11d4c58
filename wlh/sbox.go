package wlh

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"sync"
)

// An SBox is the cipher's substitution of bytes. Any table will encrypt and
// decrypt, but one that is no permutation biases the keystream.
type SBox [256]byte

// InverseSBox returns the default S-box: the inverse in GF(2^8) modulo
// x^8+x^5+x^3+x+1, with 0 mapped to itself (Eq. 22c).
func InverseSBox() *SBox {
	s := *inverseSBox()
	return &s
}

var inverseSBox = sync.OnceValue(func() *SBox {
	// x generates the field, and the inverse of x^i is x^(255-i).
	var powers [256]byte
	powers[0] = 1
	for i := range 255 {
		powers[i+1] = multiply(powers[i], 2, fieldWLH)
	}
	s := new(SBox)
	for i := range 255 {
		s[powers[i]] = powers[255-i]
	}
	return s
})

// fieldWLH is the modulus of Eq. 22c, less its x^8.
const fieldWLH = 0x2b

// multiply returns a·b in GF(2^8) modulo x^8 + modulus.
func multiply(a, b, modulus byte) byte {
	var product byte
	for ; b != 0; b >>= 1 {
		product ^= a * (b & 1)
		a = a<<1 ^ modulus*(a>>7)
	}
	return product
}

// QuadraticSBox returns 3x²+2x+1 mod 256 (Eq. 22b).
//
// It takes only 44 values, and the ciphertext alone then leaks plaintext. It
// is here because the paper offers it.
func QuadraticSBox() *SBox {
	s := new(SBox)
	for x := range s {
		s[x] = byte(3*x*x + 2*x + 1)
	}
	return s
}

// RandomSBox returns the permutation (Eq. 22d) that a seed names: the bytes b
// in ascending order of SHA-256(seed ‖ b).
func RandomSBox(seed string) *SBox {
	s := new(SBox)
	var hashes [256][sha256.Size]byte
	for b := range s {
		s[b] = byte(b)
		hashes[b] = sha256.Sum256(append([]byte(seed), byte(b)))
	}
	slices.SortFunc(s[:], func(a, b byte) int { return bytes.Compare(hashes[a][:], hashes[b][:]) })
	return s
}

// IsPermutation reports whether s takes each value once.
func (s *SBox) IsPermutation() bool {
	var seen [256]bool
	for _, b := range s {
		if seen[b] {
			return false
		}
		seen[b] = true
	}
	return true
}

// secretE is E with no memory access that depends on x. The key schedule uses
// it, so that a stream on a vector kernel makes no such access at all.
func (s *SBox) secretE(x uint32) uint32 {
	var y uint32
	for shift := 0; shift < 32; shift += 8 {
		b := x >> shift & 0xff
		var row uint64
		for i := range uint32(len(s) / 8) {
			match := -((uint64(i^b>>3) - 1) >> 63)
			row |= match & binary.LittleEndian.Uint64(s[8*i:])
		}
		y |= uint32(byte(row>>(b&7*8))) << shift
	}
	return y
}
