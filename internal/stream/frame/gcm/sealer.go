package gcm

import (
	"crypto/subtle"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

type sealer struct {
	frame.Sequence
	codec *Codec
	keys  frame.StreamKeys

	// Scratch space.
	header [frame.HeaderSize]byte
	nonce  [frame.NonceSize]byte
	mask   mask
}

// NewSealer starts a stream at offset 0.
func (c *Codec) NewSealer(id frame.ID) frame.Sealer {
	return &sealer{Sequence: frame.NewSequence(id), codec: c, keys: frame.NewStreamKeys(c.frameKey)}
}

func (s *sealer) Seal(wire, payload []byte, flags frame.Flags, binding []byte) (_ []byte, n int, err error) {
	n = s.codec.Fits(payload)
	if n < len(payload) {
		flags &^= frame.Final
	}
	if err := s.Check(n, flags); err != nil {
		return wire, 0, err
	}
	return s.seal(slices.Grow(wire, n+frame.TrailerSize), payload[:n], flags, binding), n, nil
}

func (s *sealer) SealAll(wire, plaintext []byte, frameSize int, flags frame.Flags, binding []byte) []byte {
	wire = slices.Grow(wire, len(plaintext)+(len(plaintext)/frameSize+1)*frame.TrailerSize)
	for payload := range slices.Chunk(plaintext, frameSize) {
		wire = s.seal(wire, payload, flags, binding)
	}
	return wire
}

func (s *sealer) seal(wire, payload []byte, flags frame.Flags, binding []byte) []byte {
	h := s.Take(len(payload), flags&^frame.Restart)
	header := h.Append(s.header[:0])
	wire = s.keys.For(h.Stream, binding).Seal(wire, h.AppendNonce(s.nonce[:0]), payload, header)
	s.mask.compute(s.codec.header, wire[len(wire)-frame.TagSize:], 3)
	subtle.XORBytes(header, header, s.mask.header())
	return append(append(wire, s.mask.marker()...), header...)
}

func (s *sealer) Fork(to frame.Sealer, n int) { to.(*sealer).Sequence = s.Reserve(n) }

// GCM frames do not depend on each other, so Join and Unchain have nothing to do.

func (*sealer) Join(frame.Sealer) {}
func (*sealer) Unchain()          {}
