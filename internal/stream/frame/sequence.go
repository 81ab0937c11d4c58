package frame

import (
	"errors"
	"math"
)

// ErrExhausted means that a stream has no unused position left.
var ErrExhausted = errors.New("the stream has used up its frame numbers: start a new one")

// A Sequence hands out the positions of one stream, each once. Every Sealer
// embeds one.
type Sequence struct {
	id   ID
	next Position
}

// NewSequence starts a stream at offset 0.
func NewSequence(id ID) Sequence { return Sequence{id: id} }

// ID returns the stream's ID.
func (s *Sequence) ID() ID { return s.id }

// Position returns the position that the next frame will get.
func (s *Sequence) Position() Position { return s.next }

// Check returns ErrExhausted if no position would be left after a frame with this
// length and these flags. Only frames that do not advance the offset can run out.
func (s *Sequence) Check(length int, flags Flags) error {
	if (length == 0 || flags&Control != 0) && s.next.Count == math.MaxUint32 {
		return ErrExhausted
	}
	return nil
}

// Take returns the header of the next frame, and moves past its position.
func (s *Sequence) Take(length int, flags Flags) Header {
	h := Header{Version, flags, length, s.next, s.id}
	s.next = h.Next()
	return h
}

// Reserve passes over the next n > 0 bytes, and returns a Sequence for them.
func (s *Sequence) Reserve(n int) Sequence {
	reserved := *s
	s.next = Position{Offset: s.next.Offset + uint64(n)}
	return reserved
}

// Resume moves forward to an offset. It never moves back, which would use a
// position twice.
func (s *Sequence) Resume(offset uint64) {
	if offset > s.next.Offset {
		s.next = Position{Offset: offset}
	}
}
