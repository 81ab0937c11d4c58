package sssc

import (
	"fmt"
	"io"
	"math"

	"github.com/sssc/sssc/internal/frame"
	"github.com/sssc/sssc/internal/frame/codec"
	"github.com/sssc/sssc/internal/reorder"
)

// A sealedDecoder puts verified frames in order and works out what is missing.
// Salvage aside, it sees nothing but verified frames and the wire's length, so
// it cannot be a decryption oracle.
type sealedDecoder struct {
	frame.Scanner
	salvager frame.Salvager // or nil
	fill     bool
	follow   bool
	current  stream // its Cursor is nil until a frame has verified
	seen     reorder.Recent[frame.ID]
}

type stream struct {
	id frame.ID
	*reorder.Cursor
}

func (s stream) event(kind EventKind, length, wireOffset int64) output {
	return output{event: Event{kind, int64(s.Next.Offset), length, wireOffset, s.id}}
}

func newSealedDecoder(key *Key, opts *ReaderOptions) (*sealedDecoder, error) {
	frames, err := codec.New(key.internal(), sealedFormat)
	if err != nil {
		return nil, err
	}
	d := &sealedDecoder{fill: opts.OnDamage == Fill, follow: opts.Follow}
	if opts.OnDamage != Salvage {
		d.Scanner = frames.NewScanner(frame.ScanOptions{})
		return d, nil
	}
	if err := key.needFeedback("salvage"); err != nil {
		return nil, err
	}
	d.salvager = frames.(frame.SalvageCodec).NewSalvager(d.expect)
	d.Scanner = d.salvager
	return d, nil
}

func (d *sealedDecoder) isForeign(h frame.Header) bool {
	return d.current.Cursor != nil && !d.follow && h.Stream != d.current.id
}

func (d *sealedDecoder) expect(h frame.Header) (offset uint64, wanted bool) {
	c := d.seen.Peek(h.Stream)
	return c.Next.Offset, !d.isForeign(h) && checkSupported(h) == nil && !c.Passed(h)
}

func (d *sealedDecoder) decode(out *outputs) bool {
	f, ok := d.Next()
	var after, before []byte
	if d.salvager != nil {
		after, before = d.salvager.Guesses()
	}
	out.addGuess(after)
	if !ok {
		return !out.isEmpty()
	}
	if d.isForeign(f.Header) {
		d.leaveOut(out, f, EventForeign)
	} else if err := checkSupported(f.Header); err != nil {
		out.add(output{err: err})
	} else if s := (stream{f.Stream, d.seen.Find(f.Stream)}); s.Passed(f.Header) {
		d.leaveOut(out, f, EventRepeat)
	} else {
		d.accept(out, f, s, before)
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
	if f.Skipped > 0 {
		out.add(d.current.event(EventNoise, f.Skipped, f.SkippedFrom()))
	}
	out.add(output{event: Event{why, int64(f.Offset), int64(f.Length), f.WireOffset, f.Stream}})
}

// accept gives out a frame, after whatever explains the wire before it. Wire
// that a loss or a truncation explains is not called noise as well.
func (d *sealedDecoder) accept(out *outputs, f frame.Frame, s stream, guess []byte) {
	explained := false
	if d.current.Cursor != nil && d.current != s {
		if explained = !d.current.Ended; explained {
			out.add(d.current.event(EventTruncated, 0, f.SkippedFrom()))
		}
		out.add(s.event(EventNewStream, 0, f.WireOffset))
	}
	begun := s.Begun
	switch lost, skipped := s.Accept(f.Header); {
	case skipped:
		out.add(output{event: Event{EventLost, int64(lost.From), int64(lost.Len()), f.SkippedFrom(), s.id}})
		if d.fill && begun {
			out.add(output{zeros: int64(lost.Len())})
		}
	case f.Skipped > 0 && !explained:
		out.add(output{event: Event{EventNoise, int64(f.Offset), f.Skipped, f.SkippedFrom(), s.id}})
	}
	out.addGuess(guess)
	out.add(output{data: f.Payload, verified: true})
	d.current = s
}

func (o *outputs) addGuess(data []byte) {
	if len(data) > 0 {
		o.add(output{data: data})
	}
}

func (d *sealedDecoder) end(out *outputs) {
	if d.current.Cursor == nil {
		out.add(output{err: ErrNoStream})
		return
	}
	if d.salvager != nil {
		out.addGuess(d.salvager.LastGuess())
	}
	if offset, length := d.Tail(); !d.current.Ended {
		out.add(d.current.event(EventTruncated, 0, offset))
	} else if length > 0 {
		out.add(d.current.event(EventNoise, length, offset))
	}
	out.add(output{err: io.EOF})
}
