package nist

import (
	"encoding/binary"
	"math/bits"
)

// A sequence is n packed bits, and what more than one test derives from them.
type sequence struct {
	n int
	// words holds the bits, most significant first, and then zeros, enough that
	// 64 bits can be read from any position up to n+64.
	words []uint64

	patterns patternCounts
	cycles   cycleCounts
}

func newSequence(n, patternWidth int) *sequence {
	s := &sequence{n: n, words: make([]uint64, n/64+3)}
	s.patterns.width = patternWidth
	return s
}

// load takes the n bits that follow the first skip bits of data, skip < 8.
func (s *sequence) load(data []byte, skip int) {
	i := 0
	for ; len(data) >= 8; i, data = i+1, data[8:] {
		s.words[i] = binary.BigEndian.Uint64(data)
	}
	var tail [8]byte
	copy(tail[:], data)
	s.words[i] = binary.BigEndian.Uint64(tail[:])

	last := s.n / 64
	if skip > 0 {
		for i := range last + 1 {
			s.words[i] = s.at(64*i + skip)
		}
	}
	s.words[last] &= leading(s.n % 64)
	clear(s.words[last+1:])
	s.patterns.valid, s.cycles.valid = false, false
}

// leading returns a word whose first n bits are set; all of them, if n ≥ 64.
func leading(n int) uint64 { return ^(^uint64(0) >> uint(n)) }

// at returns the 64 bits that start at pos.
func (s *sequence) at(pos int) uint64 {
	i, shift := uint(pos)/64, uint(pos)%64
	return s.words[i+1]>>1>>(63-shift) | s.words[i]<<shift
}

// ones counts the ones among the length bits that start at pos.
func (s *sequence) ones(pos, length int) int {
	count := 0
	for ; length > 0; pos, length = pos+64, length-64 {
		count += bits.OnesCount64(s.at(pos) & leading(length))
	}
	return count
}

// runStarts marks the bits of w at which a run of at least length ones begins.
func runStarts(w uint64, length int) uint64 {
	for have := 1; have < length; {
		step := min(have, length-have)
		w &= w << uint(step)
		have += step
	}
	return w
}
