package sssc

import (
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// Follow keeps up to maxOpen streams under way at once, which may hold maxHeld
// bytes for repair beside the current one's.
const (
	maxOpen = 16
	maxHeld = 40 << 20
)

// A sealedDecoder puts verified frames in order and works out what is missing.
// Salvage aside, it sees nothing but verified frames and the wire's length, so
// it cannot be a decryption oracle.
type sealedDecoder struct {
	frameSource
	salvager frame.Salvager // or nil
	opts     *ReaderOptions

	seen    reorder.Recent[frame.ID, stream]
	current *stream   // whose plaintext is coming out; nil until a frame has verified
	open    []*stream // those that are neither whole nor given up, the latest last
	parked  []*stream // those that were cut off, and keep their open group in case they resume
	frames  int64     // how many were not left out as foreign

	// undecided is a foreign frame among the last parity, or behind a lost final frame.
	undecided Event

	// Streams of key version 2 may take turns on a wire. Until one has shown
	// that, a new stream means that the old one was cut off.
	mayInterleave, interleaved bool
}

// A stream is how far one sender's frames have got.
type stream struct {
	reorder.Cursor
	id      frame.ID
	flowing bool    // whether a frame of plaintext has come out
	cut     bool    // whether it was reported as truncated
	repair  *repair // or nil, without parity
}

func (s *stream) event(kind EventKind, offset, length uint64, wireOffset int64) output {
	// With parity, only plaintext that stays missing is harm.
	harmless := s.repair != nil && kind != EventLost && kind != EventTruncated
	return output{event: Event{kind, int64(offset), int64(length), wireOffset, s.id}, harmless: harmless}
}

// isWhole reports whether nothing more of the stream can come out.
func (s *stream) isWhole() bool {
	if s.repair != nil {
		return s.repair.isWhole()
	}
	return s.Ended
}

func (d *sealedDecoder) isForeign(h frame.Header) bool {
	return d.current != nil && !d.opts.Follow && h.Stream != d.current.id
}

// expect tells the salvager what take will make of a frame.
func (d *sealedDecoder) expect(h frame.Header) (offset uint64, wanted bool) {
	s := d.seen.Peek(h.Stream)
	return s.Next.Offset, !d.isForeign(h) && !s.Passed(h)
}

func (d *sealedDecoder) decode(out *outputs) bool {
	for _, s := range d.open {
		s.repair.recycle()
	}
	for more := true; more; more = d.Buffered() > 0 && !out.isFinal() {
		f, ok := d.Next()
		var after, before []byte
		if d.salvager != nil {
			after, before = d.salvager.Guesses()
		}
		d.guess(out, after)
		if !ok {
			return !out.isEmpty()
		}
		if d.opts.UntilEnd && d.isForeign(f.Header) && d.current.isWhole() {
			out.add(output{err: io.EOF})
		} else if err := d.take(out, f, before); err != nil {
			d.flushAll(out)
			out.add(output{err: err})
		} else if d.current.isWhole() {
			d.reachEnd(out)
		}
	}
	return true
}

// reachEnd acts on a frame of a stream that is whole. UntilEnd reads on to the
// final frame, or the next reader of the wire would take the rest of the parity
// for a stream that is all lost.
func (d *sealedDecoder) reachEnd(out *outputs) {
	if d.opts.UntilEnd && d.current.Ended {
		out.add(output{err: io.EOF})
	} else if scanner, ok := d.frameSource.(*envelope.Scanner); ok {
		scanner.LookForMore() // so that a second stream is not taken for padding
	}
}

func (d *sealedDecoder) take(out *outputs, f frame.Frame, guess []byte) error {
	if d.isForeign(f.Header) {
		d.leaveOut(out, f, EventForeign)
		return nil
	}
	d.frames++
	d.decide(out, true)
	if err := checkSupported(f); err != nil {
		return err
	}
	s := d.current
	if s == nil || s.id != f.Stream || d.opts.Follow {
		s = d.seen.Find(f.Stream)
	}
	if s.Begun && (s.repair != nil) != (f.Flags&parity.Protected != 0) {
		return fmt.Errorf("%w: only some of its frames say that it has any", parity.ErrInvalid)
	}
	if s.id = f.Stream; !s.Begun && f.Flags&parity.Protected != 0 {
		s.repair = newRepair(d.opts)
	}
	switch {
	case s.repair != nil:
		return d.assemble(out, f, s, guess)
	case s.Passed(f.Header):
		d.leaveOut(out, f, EventRepeat)
	default:
		d.accept(out, f, s, guess)
	}
	return nil
}

func checkSupported(f frame.Frame) error {
	known := frame.Restart | frame.Final
	if f.Flags&parity.Protected != 0 {
		known |= frame.Control | parity.Protected | parity.GroupStart
	} else if envelope.IsVoucher(f) {
		known |= frame.Control
	}
	if f.Version != frame.Version || f.Flags&^known != 0 || f.Offset > math.MaxInt64-frame.MaxPayload {
		return newerFrame(f.Header)
	}
	return nil
}

func newerFrame(h frame.Header) error {
	return fmt.Errorf("a frame of version %d with flags %#02x was %w: upgrade", h.Version, uint8(h.Flags), ErrNewerVersion)
}

func (d *sealedDecoder) leaveOut(out *outputs, f frame.Frame, why EventKind) {
	s := d.current
	if f.Skipped > 0 {
		out.add(s.event(EventNoise, s.Next.Offset, uint64(f.Skipped), f.SkippedFrom()))
	}
	item := s.event(why, f.Offset, f.Next().Offset-f.Offset, f.WireOffset)
	item.event.Stream = f.Stream
	// What is left of an overwritten stream begins about as far in as this one is
	// long. An earlier frame behind the end is of a second stream, which nobody reads.
	isSecond := why == EventForeign && s.isWhole() && f.Offset <= s.offset()/2
	if isSecond && !s.Ended && d.undecided.Kind == 0 {
		d.undecided = item.event
		return
	}
	item.harmless = item.harmless && !(isSecond && s.Ended)
	out.add(item)
}

// decide reports the undecided frame, which did no harm if the stream went on behind it.
func (d *sealedDecoder) decide(out *outputs, harmless bool) {
	if d.undecided.Kind != 0 {
		out.add(output{event: d.undecided, harmless: harmless})
		d.undecided = Event{}
	}
}

// accept gives out a frame of a stream without parity, after whatever explains
// the wire before it. Wire that a loss or a truncation explains is not called
// noise as well.
func (d *sealedDecoder) accept(out *outputs, f frame.Frame, s *stream, guess []byte) {
	explained := d.turnTo(out, s, f)
	switch lost, skipped := s.Accept(f.Header); {
	case skipped:
		d.lose(out, s, lost, f.SkippedFrom())
	case f.Skipped > 0 && !explained:
		out.add(s.event(EventNoise, f.Offset, uint64(f.Skipped), f.SkippedFrom()))
	}
	out.addGuess(guess, f.Offset)
	if f.Flags&frame.Control == 0 {
		out.addVerified(f.Payload, f.Offset)
		s.flowing = true
	}
}

func (d *sealedDecoder) lose(out *outputs, s *stream, lost reorder.Range, wireOffset int64) {
	out.add(s.event(EventLost, lost.From, lost.Len(), wireOffset))
	if d.opts.OnDamage == Fill && (s.flowing || d.opts.Range != nil) {
		out.add(output{zeros: int64(lost.Len()), offset: lost.From})
	}
}

// guess deals with salvaged plaintext that follows the current stream's last frame.
func (d *sealedDecoder) guess(out *outputs, data []byte) {
	switch s := d.current; {
	case len(data) == 0:
	case s.repair != nil:
		s.repair.keepGuess(s.Next.Offset, data)
	default:
		out.addGuess(data, s.Next.Offset)
	}
}

// turnTo makes a frame's stream the current one. It reports whether that has
// cut another off.
func (d *sealedDecoder) turnTo(out *outputs, s *stream, f frame.Frame) (cutOff bool) {
	if d.current == s && len(d.open) > 0 {
		return false
	}
	resumed := s.cut && d.mayInterleave && d.opts.OnDamage != Stop
	d.interleaved = d.interleaved || resumed
	isThis := func(other *stream) bool { return other == s }
	d.open, d.parked = slices.DeleteFunc(d.open, isThis), slices.DeleteFunc(d.parked, isThis)
	for len(d.open) > 0 && (!d.interleaved || len(d.open) >= maxOpen || held(d.open) > maxHeld || d.open[0].Ended && d.open[0].isWhole()) {
		cutOff = d.close(out, d.open[0], f.SkippedFrom()) || cutOff
		d.open = slices.Delete(d.open, 0, 1)
	}
	for len(d.parked) > maxOpen || len(d.parked) > 0 && held(d.parked)+held(d.open) > maxHeld {
		d.parked[0].repair.release()
		d.parked = slices.Delete(d.parked, 0, 1)
	}
	d.open = append(d.open, s)
	d.announce(out, s, f.WireOffset)
	if resumed {
		out.add(s.event(EventResumed, s.offset(), 0, f.WireOffset))
	}
	s.cut = false
	return cutOff
}

func held(streams []*stream) (size int) {
	for _, s := range streams {
		size += s.repair.held()
	}
	return size
}

// offset returns how far the stream has been given out or reported.
func (s *stream) offset() uint64 {
	if s.repair != nil {
		return s.repair.offset()
	}
	return s.Next.Offset
}

// announce says whose plaintext follows, if that changes.
func (d *sealedDecoder) announce(out *outputs, s *stream, wireOffset int64) {
	if d.current != nil && d.current != s {
		out.add(s.event(EventNewStream, s.offset(), 0, wireOffset))
	}
	d.current = s
}

// close gives out what a stream holds back, and reports whether it is cut off.
func (d *sealedDecoder) close(out *outputs, s *stream, wireOffset int64) bool {
	if s.repair != nil {
		d.closeRepair(out, s, wireOffset)
	}
	if s.cut = !s.isWhole(); s.cut {
		out.add(s.event(EventTruncated, s.offset(), 0, wireOffset))
	}
	return s.cut
}

func (d *sealedDecoder) end(out *outputs) {
	if d.current == nil {
		out.add(output{err: noStream(d.frameSource)})
		return
	}
	if d.salvager != nil {
		d.guess(out, d.salvager.LastGuess())
	}
	d.decide(out, false)
	offset, length := d.Tail()
	last, sawFinal := d.current, d.current.Ended
	for _, s := range d.open {
		d.close(out, s, offset)
	}
	if sawFinal && length > 0 {
		out.add(last.event(EventNoise, last.Next.Offset, uint64(length), offset))
	}
	out.add(output{err: io.EOF})
}

func (d *sealedDecoder) progress() (frames, wireOffset int64) {
	wireOffset, _ = d.Tail()
	return d.frames, wireOffset
}

func (d *sealedDecoder) patience() (patience time.Duration, noisy bool) {
	for _, s := range d.open {
		wait := s.repair.patience(d.opts.UntilEnd || d.opts.Follow, s.Ended)
		if d.opts.UntilEnd && s.repair.isActive() && s.isWhole() {
			wait = latePatience
		}
		if wait > 0 {
			// More unexplained wire than a frame or two is noise, not a frame on its way.
			_, tail := d.Tail()
			return wait, tail > 2*int64(s.repair.longestFrame())
		}
	}
	return 0, false
}

func (d *sealedDecoder) stopWaiting(out *outputs) {
	d.flushAll(out)
	if d.opts.UntilEnd && d.current.isWhole() {
		out.add(output{err: io.EOF})
	}
}

// flushAll gives out all that waits behind a gap.
func (d *sealedDecoder) flushAll(out *outputs) {
	wireOffset, _ := d.Tail()
	for _, s := range d.open {
		d.flush(out, s, wireOffset)
	}
}
