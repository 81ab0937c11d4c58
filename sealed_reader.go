package sssc

import (
	"container/list"
	"fmt"
	"io"
	"math"

	"github.com/sssc/sssc/internal/frame"
)

// A sealedDecoder puts verified frames in order and works out what is missing.
// Salvage aside, it sees nothing but verified frames and the wire's length, so
// it cannot be a decryption oracle.
type sealedDecoder struct {
	*frame.Scanner
	salvager *frame.Salvager // or nil
	fill     bool
	follow   bool
	current  *stream // nil until a frame has verified
	seen     recentStreams
}

// A stream is how far one sender's frames have got.
type stream struct {
	id    frame.ID
	next  frame.Position
	begun bool
	ended bool
}

func (s *stream) event(kind EventKind, length, wireOffset int64) output {
	return output{event: Event{kind, int64(s.next.Offset), length, wireOffset, s.id}}
}

func newSealedDecoder(key *Key, opts *ReaderOptions) *sealedDecoder {
	d := &sealedDecoder{
		Scanner: frame.NewScanner(frame.NewSuite(key.internal(), sealedFormat), frame.ScanOptions{}),
		fill:    opts.OnDamage == Fill,
		follow:  opts.Follow,
	}
	if opts.OnDamage == Salvage {
		d.salvager = d.Salvage()
	}
	return d
}

func (d *sealedDecoder) decode(out *outputs) bool {
	if d.salvager != nil {
		d.salvager.Recycle()
	}
	f, ok := d.Next()
	if !ok {
		d.addSalvage(out)
		return !out.isEmpty()
	}
	if d.current != nil && !d.follow && f.Stream != d.current.id {
		d.leaveOut(out, f, EventForeign)
	} else if err := checkSupported(f.Header); err != nil {
		out.add(output{err: err})
	} else if s := d.seen.find(f.Stream); s.ended || f.Compare(s.next) < 0 {
		d.leaveOut(out, f, EventRepeat)
	} else {
		d.accept(out, f, s)
	}
	return true
}

func checkSupported(h frame.Header) error {
	if h.Version != frame.Version || h.Flags&^(frame.Restart|frame.Final) != 0 || h.Offset > math.MaxInt64-frame.MaxPayload {
		return fmt.Errorf("a frame of version %d with flags %#02x was %w: upgrade", h.Version, uint8(h.Flags), ErrNewerVersion)
	}
	return nil
}

func (d *sealedDecoder) leaveOut(out *outputs, f frame.Frame, why EventKind) {
	if d.salvager != nil {
		d.salvager.Reject(f)
		d.addSalvage(out)
	}
	if f.Skipped > 0 {
		out.add(d.current.event(EventNoise, f.Skipped, skippedFrom(f)))
	}
	out.add(output{event: Event{why, int64(f.Offset), int64(f.Length), f.WireOffset, f.Stream}})
}

// accept gives out a frame, after whatever explains the wire before it. Wire
// that a loss or a truncation explains is not called noise as well.
func (d *sealedDecoder) accept(out *outputs, f frame.Frame, s *stream) {
	d.addSalvage(out)
	explained := false
	if d.current != nil && d.current != s {
		if explained = !d.current.ended; explained {
			out.add(d.current.event(EventTruncated, 0, skippedFrom(f)))
		}
		out.add(s.event(EventNewStream, 0, f.WireOffset))
	}
	switch lost := int64(f.Offset - s.next.Offset); {
	case f.Position != s.next:
		out.add(s.event(EventLost, lost, skippedFrom(f)))
		if d.fill && s.begun {
			out.add(output{zeros: lost})
		}
	case f.Skipped > 0 && !explained:
		out.add(s.event(EventNoise, f.Skipped, skippedFrom(f)))
	}
	if d.salvager != nil {
		d.salvager.Accept(f, s.next.Offset)
		d.addSalvage(out)
	}
	out.add(output{data: f.Payload, verified: true})
	s.next, s.begun, s.ended = f.Next(), true, f.Flags&frame.Final != 0
	d.current = s
}

func skippedFrom(f frame.Frame) int64 { return max(f.WireOffset-f.Skipped, 0) }

func (d *sealedDecoder) addSalvage(out *outputs) {
	if d.salvager == nil {
		return
	}
	if data := d.salvager.Take(); len(data) > 0 {
		out.add(output{data: data})
	}
}

func (d *sealedDecoder) end(out *outputs) {
	if d.current == nil {
		out.add(output{err: ErrNoStream})
		return
	}
	if d.salvager != nil {
		d.salvager.End()
		d.addSalvage(out)
	}
	if offset, length := d.Tail(); !d.current.ended {
		out.add(d.current.event(EventTruncated, 0, offset))
	} else if length > 0 {
		out.add(d.current.event(EventNoise, length, offset))
	}
	out.add(output{err: io.EOF})
}

// rememberedStreams is how many streams Follow remembers beside the current one.
const rememberedStreams = 4096

// recentStreams forgets the stream that it has not seen for longest.
type recentStreams struct {
	byID  map[frame.ID]*list.Element
	order list.List // of *stream, the latest first
}

// find returns the stream with this ID, which is new if it was not remembered.
func (r *recentStreams) find(id frame.ID) *stream {
	if e, ok := r.byID[id]; ok {
		r.order.MoveToFront(e)
		return e.Value.(*stream)
	}
	if r.byID == nil {
		r.byID = make(map[frame.ID]*list.Element)
	}
	if r.order.Len() > rememberedStreams {
		delete(r.byID, r.order.Remove(r.order.Back()).(*stream).id)
	}
	s := &stream{id: id}
	r.byID[id] = r.order.PushFront(s)
	return s
}
