package wlh

import (
	"encoding/binary"
	"math/bits"
)

// F spreads a word's bits on their way to the next map (Eq. 22a).
func F(x uint32) uint32 { return x ^ bits.RotateLeft32(x, 11) ^ bits.RotateLeft32(x, -11) }

// G is what a map remembers of its own last value (Eq. 22a). G(G(x)) is 0,
// which is why a map forgets in two steps.
func G(x uint32) uint32 { return x >> 16 }

// E passes each byte of x through the S-box (Eq. 22).
func (s *SBox) E(x uint32) uint32 {
	return uint32(s[byte(x>>24)])<<24 | uint32(s[byte(x>>16)])<<16 | uint32(s[byte(x>>8)])<<8 | uint32(s[byte(x)])
}

// ExpandKey returns the key words A_1 … A_{N+2} of Eq. 20, at indices 0 to N+1.
// The first M are the key itself.
func ExpandKey(key []byte, config Config) ([]uint32, error) {
	config, err := config.resolve(key)
	if err != nil {
		return nil, err
	}
	return expandKey(key, config), nil
}

func expandKey(key []byte, config Config) []uint32 {
	m := len(key) / 4
	a := make([]uint32, config.Maps+2)
	for j := range m {
		a[j] = binary.BigEndian.Uint32(key[4*j:])
	}
	for j := m; j < len(a); j++ {
		var sum uint32
		for _, word := range a[j-m : j] {
			sum ^= word
		}
		a[j] = config.SBox.secretE(bits.RotateLeft32(sum, 13)) // Eq. 20
	}
	return a
}

// A Lattice is the paper's chain of N coupled maps, stepped a word at a time
// exactly as Eq. 21 is written. It is for study; the streams are much faster.
// It is not safe for concurrent use.
type Lattice struct {
	// X holds x(1) … x(N), at indices 0 to N-1. Its words may be set to
	// anything: 2N steps later nothing of them is left.
	X []uint32

	a    []uint32
	sbox *SBox
}

// NewLattice returns a lattice whose state is all zeros. It ignores config.Unit.
func NewLattice(key []byte, config Config) (*Lattice, error) {
	config.Unit = 0
	config, err := config.resolve(key)
	if err != nil {
		return nil, err
	}
	return &Lattice{X: make([]uint32, config.Maps), a: expandKey(key, config), sbox: config.SBox}, nil
}

// Step takes the ciphertext word c_{n-1}, moves the state from time n-1 to n,
// and returns the keystream word k_n.
func (l *Lattice) Step(c uint32) (k uint32) {
	x := l.X
	a := l.a
	E := l.sbox.E
	n := len(x)
	lastButOne := x[n-2] // x_{n-1}(N-1)

	before := c // x_{n-1}(i-1), with x(0) the ciphertext
	for i := range x {
		before, x[i] = x[i], E(a[i]^G(x[i])^F(before)) // Eq. 21a
	}
	return E(x[n-1]^bits.RotateLeft32(lastButOne, 5)^a[n]) ^ a[n+1] // Eq. 21b
}
