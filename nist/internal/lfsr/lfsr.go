// Package lfsr finds the linear complexity of many blocks of bits at once, with
// a bit-sliced Berlekamp-Massey algorithm: each variable is a [slice] that holds
// one bit from every block, and the algorithm's branches become masks.
package lfsr

import "math/bits"

// Lanes is how many blocks are solved together.
const Lanes = 256

// termGroup is how many coefficients a kernel may take at a time.
const termGroup = 4

// A slice holds one bit for each lane.
type slice [Lanes / 64]uint64

// A Solver holds the working memory for one block length. It is not safe for concurrent use.
type Solver struct {
	length     int
	reversed   []slice // the blocks, last bit first, between zeros
	connection []slice // the polynomial C, lowest coefficient first
	previous   []slice // the polynomial B, which is multiplied by x by starting one place earlier
	slack      []slice // n-2L after n bits, in two's complement, lowest bit first
	result     [Lanes]int
}

// NewSolver prepares for blocks of length bits.
func NewSolver(length int) *Solver {
	return &Solver{
		length:     length,
		reversed:   make([]slice, length+1+termGroup),
		connection: make([]slice, length+termGroup),
		previous:   make([]slice, length+1+termGroup),
		slack:      make([]slice, bits.Len(uint(length))+1),
	}
}

// Complexities returns the linear complexity L of count ≤ Lanes neighbouring
// blocks, the first of which starts at bit pos of words, most significant bit
// first. At least one word must follow the one that holds the last bit. The
// result is valid until the next call.
func (s *Solver) Complexities(words []uint64, pos, count int) []int {
	s.load(words, pos, count)
	clear(s.connection)
	clear(s.previous)
	clear(s.slack)
	all := slice{^uint64(0), ^uint64(0), ^uint64(0), ^uint64(0)}
	s.connection[0], s.previous[s.length+1] = all, all

	discrepancy, spread := s.reversed[s.length], 0
	for n := range s.length {
		// C has degree at most L, and the shifted B at most n+1-L.
		terms := min((n+spread)/2+1, n+1)/termGroup*termGroup + termGroup
		var grow slice
		grow, spread = s.advanceSlack(&discrepancy)
		at := s.length - n
		update(s.connection[:terms], s.previous[at:][:terms], s.reversed[at-1:][:terms], &discrepancy, &grow)
	}
	return s.lengths(count)
}

// advanceSlack finds the lanes whose LFSR grows: those with a discrepancy and
// 2L ≤ n. There the slack e becomes -e-1; elsewhere, e+1. It also returns a
// bound on the new |e| over all lanes.
func (s *Solver) advanceSlack(discrepancy *slice) (grow slice, spread int) {
	sign := &s.slack[len(s.slack)-1]
	var carry slice
	for w := range grow {
		grow[w] = discrepancy[w] &^ sign[w]
		carry[w] = ^grow[w]
	}
	for i := range s.slack {
		bit := &s.slack[i]
		for w := range grow {
			bit[w], carry[w] = bit[w]^carry[w]^grow[w], bit[w]&carry[w]
		}
	}
	significant := len(s.slack) - 1
	for significant > 0 && s.slack[significant-1] == *sign {
		significant--
	}
	return grow, 1 << significant
}

func (s *Solver) lengths(count int) []int {
	for lane := range count {
		slack := 0
		for i := range s.slack {
			slack |= int(s.slack[i][lane/64]>>(63-lane%64)&1) << i
		}
		slack -= slack >> (len(s.slack) - 1) << len(s.slack)
		s.result[lane] = (s.length - slack) / 2
	}
	return s.result[:count]
}

// updateGeneric does one step. Where there is a discrepancy, it adds b to c;
// where the LFSR grows, b becomes the old c. Then it sets discrepancy to that
// of the next step: the dot product of c and recent, the latest bits of each block.
func updateGeneric(c, b, recent []slice, discrepancy, grow *slice) {
	b, recent = b[:len(c)], recent[:len(c)]
	for w := range discrepancy {
		d := discrepancy[w]
		g := grow[w]
		next := uint64(0)
		for i := range c {
			bi := b[i][w]
			ci := c[i][w] ^ bi&d
			c[i][w], b[i][w] = ci, bi^ci&g
			next ^= ci & recent[i][w]
		}
		discrepancy[w] = next
	}
}
