package parity

import (
	"errors"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// firstBuffer is the size of an Encoder's buffer until a group outgrows it, so that a
// short stream does not allocate a whole span.
const firstBuffer = 256 << 10

// An Encoder keeps the plaintext of the open group, and makes its parity.
type Encoder struct {
	Settings
	start   uint64 // the offset of the open group
	data    []byte
	longest int // the longest frame in it
	coder   coder
	payload []byte
}

// NewEncoder starts a stream, with settings that Fit has returned.
func NewEncoder(s Settings) *Encoder {
	return &Encoder{Settings: s, data: make([]byte, 0, min(s.Span, firstBuffer))}
}

// Len returns how much plaintext the open group has.
func (e *Encoder) Len() int { return len(e.data) }

// Room returns how much more plaintext the open group can take.
func (e *Encoder) Room() int { return e.Span - len(e.data) }

// WouldMove reports whether Reserve would move the group in memory, so that
// whoever is still filling an earlier reservation must finish first.
func (e *Encoder) WouldMove(n int) bool { return len(e.data)+n > cap(e.data) }

// Space returns the memory where the next n bytes of the group will stand, or nil if
// the group or its buffer has no room for them. Bytes that are read straight into it
// need not be copied after Reserve.
func (e *Encoder) Space(n int) []byte {
	if n > e.Room() || e.WouldMove(n) {
		return nil
	}
	return e.data[len(e.data):][:0:n]
}

// Reserve adds n bytes to the group, in frames of up to frameSize. The caller
// copies them into the result before Finish, on any goroutine.
func (e *Encoder) Reserve(n, frameSize int) []byte {
	if e.WouldMove(n) {
		e.data = append(make([]byte, 0, e.Span), e.data...)
	}
	e.longest = max(e.longest, min(n, frameSize))
	e.data = e.data[:len(e.data)+n]
	if shards := len(e.data) / e.Shard; codeFor(shards, e.parityFor(shards)) == leopard {
		warmTables()
	}
	return e.data[len(e.data)-n:]
}

// Finish ends the group, and calls emit with the payload of each parity frame,
// which is valid during the call. fits is the frame codec's Fits method, which says
// how much of a payload one frame can hold.
func (e *Encoder) Finish(last bool, fits func([]byte) int, emit func(payload []byte) error) error {
	g := e.describe(last)
	var stripes []*stripe
	if g.Len() > 0 {
		padding := g.dataShards()*g.shard - len(e.data)
		stripes = e.coder.encode(g, append(e.data, make([]byte, padding)...))
	}
	e.start = g.To
	e.data = e.data[:0]
	e.longest = 0
	for index := range g.parity {
		if err := e.fill(Shard{Group: g, index: index}, stripes, fits); err != nil {
			return err
		}
		if err := emit(e.payload); err != nil {
			return err
		}
	}
	return nil
}

// fill makes the payload of a parity frame, whitened until one frame can hold it.
func (e *Encoder) fill(s Shard, stripes []*stripe, fits func([]byte) int) error {
	for ; s.whitening <= maxWhitening; s.whitening++ {
		e.payload = s.appendDescription(e.payload[:0])
		for _, stripe := range stripes {
			e.payload = append(e.payload, stripe.parityShard(s.index)...)
		}
		whiten(e.payload[DescriptionSize:], s.whitening)
		if fits(e.payload) == len(e.payload) {
			return nil
		}
	}
	return errors.New("a parity shard holds the frame marker under every whitening")
}

// describe chooses the shards of the open group.
func (e *Encoder) describe(last bool) Group {
	length := len(e.data)
	g := Group{Range: reorder.Range{From: e.start, To: e.start + uint64(length)}, Last: last, shard: e.Shard}
	switch {
	case length == 0:
		return Group{Range: g.Range, Last: last, parity: minParity}
	case e.Latency > 0:
		// A live group's shards are as long as its longest frame, so that a lost frame
		// costs at most two. They are longer where that keeps the group within the
		// Cauchy code, so that a slow feed never needs the Leopard code's tables.
		smallData := smallShards*WholeShare/(WholeShare+e.Share) - 1
		g.shard = min(max(e.longest, ceilDiv(length, smallData)), e.Shard)
	case g.From == 0:
		// A stream that is shorter than a shard gets shards of its own length.
		g.shard = min(length, e.Shard)
	}
	g.parity = e.parityFor(g.dataShards())
	if last && g.From > 0 && e.Latency == 0 {
		// One burst of damage could wipe out a short last group together with its share
		// of parity. So that group gets enough parity to outlast endBurst, or as much as
		// a full group has if that is less.
		g.parity = max(g.parity, min(endParity(e.Shard), e.parityFor(e.Span/e.Shard)))
	}
	return g
}
