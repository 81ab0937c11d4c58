package gf

import (
	"math/big"
	"math/bits"
)

// A Span is the set of XORs of some 32-bit vectors, kept in echelon form.
type Span struct {
	// basis[i] is 0, or has i as its highest bit.
	basis [32]uint32
	// recipe[i] says which of the given vectors sum to basis[i].
	recipe [32]big.Int
}

// NewSpan returns the span of vectors.
func NewSpan(vectors []uint32) *Span {
	s := new(Span)
	for i, v := range vectors {
		if rest, recipe := s.reduce(v); rest != 0 {
			top := bits.Len32(rest) - 1
			s.basis[top] = rest
			s.recipe[top].SetBit(recipe, i, 1)
		}
	}
	return s
}

// reduce clears v's highest bit for as long as the basis can.
func (s *Span) reduce(v uint32) (rest uint32, recipe *big.Int) {
	recipe = new(big.Int)
	for v != 0 {
		top := bits.Len32(v) - 1
		if s.basis[top] == 0 {
			break
		}
		v ^= s.basis[top]
		recipe.Xor(recipe, &s.recipe[top])
	}
	return v, recipe
}

// Rank returns how many of the vectors are independent.
func (s *Span) Rank() int {
	rank := 0
	for _, v := range s.basis {
		if v != 0 {
			rank++
		}
	}
	return rank
}

// Solve picks vectors that sum to target: bit i of picks stands for vector i.
func (s *Span) Solve(target uint32) (picks *big.Int, ok bool) {
	rest, picks := s.reduce(target)
	return picks, rest == 0
}

// Invert returns the inverse of the linear map f, if it has one.
func Invert(f func(uint32) uint32) (inverse func(uint32) uint32, ok bool) {
	var images, preimages [32]uint32
	for i := range images {
		images[i] = f(1 << i)
	}
	span := NewSpan(images[:])
	for i := range preimages {
		picks, ok := span.Solve(1 << i)
		if !ok {
			return nil, false
		}
		preimages[i] = uint32(picks.Uint64())
	}
	return func(y uint32) (x uint32) {
		for ; y != 0; y &= y - 1 {
			x ^= preimages[bits.TrailingZeros32(y)]
		}
		return x
	}, true
}
