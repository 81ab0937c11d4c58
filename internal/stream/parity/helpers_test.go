package parity_test

// These tests write and read streams of frames with no codec in between. What
// they know of the payloads comes from docs/reference/formats.md.

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// small gives groups of 16 data shards and 4 of parity.
var small = parity.Settings{Share: parity.WholeShare / 4, Span: 1024, Shard: 64}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(n)}).Read(b)
	return b
}

// fitsAll stands for a codec whose frames can hold any payload.
func fitsAll(payload []byte) int { return len(payload) }

// A description is the start of a parity frame's payload.
type description struct {
	kind, code                              byte
	length, shard, parity, index, whitening int
}

func parseDescription(b []byte) description {
	number := func(b []byte) (n int) {
		for _, digit := range b {
			n = n<<8 | int(digit)
		}
		return n
	}
	return description{b[0], b[1], number(b[2:6]), number(b[6:9]), number(b[9:11]), number(b[11:13]), number(b[13:16])}
}

// at returns a parity frame with this description and a shard of zeros.
func (d description) at(offset uint64) sentFrame {
	b := []byte{d.kind, d.code}
	for _, field := range []struct{ value, size int }{{d.length, 4}, {d.shard, 3}, {d.parity, 2}, {d.index, 2}, {d.whitening, 3}} {
		b = append(b, binary.BigEndian.AppendUint32(nil, uint32(field.value))[4-field.size:]...)
	}
	return newFrame(offset, frame.Control, append(b, make([]byte, d.shard)...))
}

type sentFrame struct {
	frame.Header
	payload []byte
}

func newFrame(offset uint64, flags frame.Flags, payload []byte) sentFrame {
	h := frame.Header{Flags: flags | parity.Protected, Length: len(payload), Position: frame.Position{Offset: offset}}
	return sentFrame{h, slices.Clone(payload)}
}

func (f sentFrame) isData() bool { return f.Flags&frame.Control == 0 }

type sentGroup struct {
	reorder.Range
	data, parity []sentFrame
}

func (g sentGroup) frames() []sentFrame { return slices.Concat(g.data, g.parity) }

// A sender drives an Encoder as the stream's writer does.
type sender struct {
	t         *testing.T
	encoder   *parity.Encoder
	fits      func([]byte) int
	plaintext []byte
	open      sentGroup
	groups    []sentGroup
}

func newSender(t *testing.T, s parity.Settings) *sender {
	return &sender{t: t, encoder: parity.NewEncoder(s), fits: fitsAll}
}

// write sends one data frame, for which the open group must have room.
func (s *sender) write(payload []byte) {
	var flags frame.Flags
	if s.encoder.Len() == 0 {
		flags = parity.GroupStart
	}
	copy(s.encoder.Reserve(len(payload), len(payload)), payload)
	s.open.data = append(s.open.data, newFrame(s.open.To, flags, payload))
	s.open.To += uint64(len(payload))
	s.plaintext = append(s.plaintext, payload...)
}

func (s *sender) finishGroup(last bool) {
	err := s.encoder.Finish(last, s.fits, func(payload []byte) error {
		s.open.parity = append(s.open.parity, newFrame(s.open.To, frame.Control, payload))
		return nil
	})
	if err != nil {
		s.t.Fatal(err)
	}
	s.groups = append(s.groups, s.open)
	s.open = sentGroup{Range: reorder.Range{From: s.open.To, To: s.open.To}}
}

// writeAll sends a whole stream in frames of one shard each.
func (s *sender) writeAll(plaintext []byte) *sender {
	for payload := range slices.Chunk(plaintext, s.encoder.Shard) {
		if s.encoder.Room() == 0 {
			s.finishGroup(false)
		}
		s.write(payload)
	}
	s.finishGroup(true)
	return s
}

func send(t *testing.T, s parity.Settings, length int) *sender {
	return newSender(t, s).writeAll(randomBytes(length))
}

func (s *sender) settingsFrame() sentFrame {
	return newFrame(0, frame.Control, s.encoder.Settings.Append(nil))
}

func (s *sender) finalFrame() sentFrame { return newFrame(s.open.To, frame.Final, nil) }

// A receiver drives an Assembler as the stream's reader does. It checks that the
// pieces follow each other, and that each byte of them is the one that was sent.
type receiver struct {
	*parity.Assembler
	sender       *sender
	next         uint64
	lost, mended []reorder.Range
}

func (s *sender) newReceiver(from uint64) *receiver {
	return &receiver{Assembler: parity.NewAssembler(from), sender: s, next: from}
}

// take adds frames, and returns how many of them brought something new.
func (r *receiver) take(frames ...sentFrame) (fresh int) {
	t := r.sender.t
	t.Helper()
	for _, f := range frames {
		// A scanner reuses a payload's memory, so the Assembler must not keep it.
		payload := slices.Clone(f.payload)
		isFresh, err := r.Add(f.Header, payload)
		if err != nil {
			t.Fatalf("%+v: %v", f.Header, err)
		}
		clear(payload)
		if isFresh {
			fresh++
		}
		r.drain()
	}
	return fresh
}

func (r *receiver) giveUp() {
	r.sender.t.Helper()
	r.GiveUp()
	r.drain()
}

func (r *receiver) drain() {
	t := r.sender.t
	t.Helper()
	var pieces []parity.Piece
	for p, ok := r.Next(); ok; p, ok = r.Next() {
		pieces = append(pieces, p)
	}
	for _, p := range pieces {
		if p.From != r.next || p.To <= p.From {
			t.Fatalf("the piece %v comes at offset %d", p.Range, r.next)
		}
		r.next = p.To
		if p.Data == nil {
			r.lost = appendRange(r.lost, p.Range)
		} else if !bytes.Equal(p.Data, r.sender.plaintext[p.From:p.To]) {
			t.Fatalf("the piece %v has the wrong bytes", p.Range)
		}
		if p.Mended.Len() > 0 {
			r.mended = appendRange(r.mended, p.Mended)
		}
	}
	if r.Offset() != r.next {
		t.Fatalf("Offset is %d after pieces up to %d", r.Offset(), r.next)
	}
	r.Recycle()
}

// expect checks how far the output has got, and what was lost and mended on the way.
func (r *receiver) expect(offset uint64, lost, mended []reorder.Range) {
	r.sender.t.Helper()
	if r.next != offset || !slices.Equal(r.lost, lost) || !slices.Equal(r.mended, mended) {
		r.sender.t.Fatalf("at offset %d, lost %v, mended %v; want %d, %v, %v", r.next, r.lost, r.mended, offset, lost, mended)
	}
}

// appendRange appends r, or joins it to the last range if the two touch.
func appendRange(ranges []reorder.Range, r reorder.Range) []reorder.Range {
	if n := len(ranges); n > 0 && ranges[n-1].To == r.From {
		ranges[n-1].To = r.To
		return ranges
	}
	return append(ranges, r)
}

func only(from, to uint64) []reorder.Range { return []reorder.Range{{From: from, To: to}} }
