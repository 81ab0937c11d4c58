package decoder

import (
	"fmt"
	"math"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/source"
)

// A stream turns the frames of one sender into plaintext. It is a plainStream or,
// with parity, a protectedStream. It knows nothing of other streams.
type stream interface {
	state() *streamState
	status() Status

	// admit reports whether a frame brings anything new. If so, deliver must follow.
	// They are two steps because a router may have to turn to the stream in between.
	admit(f *frame.Frame) (isNew bool, err error)
	// deliver gives out what the frame has made ready, after whatever explains the wire
	// before it. That wire is not called noise if the caller has explained it.
	deliver(out *Outputs, f *frame.Frame, guess []byte, isExplained bool)
	// salvage takes a guess at the plaintext that follows the last frame.
	salvage(out *Outputs, guess []byte)

	// offset returns how far the plaintext has been given out, or reported as lost.
	offset() uint64
	// isWhole reports whether no more plaintext can come out.
	isWhole() bool

	// holdsBack reports whether plaintext waits at a gap. wait says how long that gap
	// is worth waiting for, and giveUp ends the wait.
	holdsBack() bool
	wait(isEndless bool) source.Wait
	giveUp(out *Outputs)

	// end reports what it means if no more frames come, and whether that cuts the stream
	// off. It follows giveUp.
	end(out *Outputs, wireOffset int64) (isCutOff bool)

	// memory returns about how many bytes the stream holds. recycle reuses those of the
	// plaintext that has been given out, and release lets go of them all.
	memory() int
	recycle()
	release()
}

// newStream returns a stream for a frame that is the first to arrive of its sender.
func newStream(first *frame.Frame, opts Options) stream {
	state := streamState{
		id:        first.Stream,
		protected: first.Flags&parity.Protected != 0,
		fill:      opts.Fill,
		hasPlace:  opts.Range != nil,
	}
	if !state.protected {
		return &plainStream{state}
	}
	var from uint64
	if opts.Range != nil {
		from = opts.Range.From
	}
	return newProtectedStream(state, from)
}

// A streamState is what every kind of stream keeps.
type streamState struct {
	id        frame.ID
	protected bool
	cursor    reorder.Cursor

	// With fill, zeros stand for a loss, so that later bytes keep their offsets. That
	// makes sense only once the output has a place in the plaintext: when some has come
	// out, or when a range says where it begins.
	fill, hasPlace bool
}

func (s *streamState) state() *streamState { return s }

func (s *streamState) event(kind Kind, offset, length uint64, wireOffset int64) Event {
	return Event{
		Kind:       kind,
		Offset:     int64(offset),
		Length:     int64(length),
		WireOffset: wireOffset,
		Stream:     s.id,
		protected:  s.protected,
	}
}

func (s *streamState) giveOut(out *Outputs, plaintext []byte, offset uint64) {
	out.addVerified(plaintext, offset)
	s.hasPlace = true
}

func (s *streamState) lose(out *Outputs, lost reorder.Range, wireOffset int64) {
	out.addEvent(s.event(Lost, lost.From, lost.Len(), wireOffset))
	if s.fill && s.hasPlace {
		out.addZeros(lost.Len(), lost.From)
	}
}

// reportNoise reports the wire that was skipped before a frame, if there is any.
func (s *streamState) reportNoise(out *Outputs, f *frame.Frame, offset uint64) {
	if f.Skipped > 0 {
		out.addEvent(s.event(Noise, offset, uint64(f.Skipped), f.SkippedFrom()))
	}
}

// leaveOut reports the noise before a frame that this stream has no use for. It
// returns the event for the frame itself, which is a Repeat or Foreign.
func (s *streamState) leaveOut(out *Outputs, f *frame.Frame, why Kind) Event {
	s.reportNoise(out, f, s.cursor.Next.Offset)
	e := s.event(why, f.Offset, f.Next().Offset-f.Offset, f.WireOffset)
	e.Stream = f.Stream
	return e
}

// checkFrame returns an error for a frame that this version cannot read, or that no
// writer may add to its stream. That stream is nil if this is its first frame.
func checkFrame(f *frame.Frame, s stream) error {
	isProtected := f.Flags&parity.Protected != 0
	known := frame.Restart | frame.Final
	if isProtected {
		known |= frame.Control | parity.Protected | parity.GroupStart
	} else if f.Flags&frame.Control != 0 && envelope.IsVoucher(*f) {
		known |= frame.Control
	}
	if f.Version != frame.Version || f.Flags&^known != 0 || f.Offset > math.MaxInt64-frame.MaxPayload {
		return newerFrame(f.Header)
	}
	if s != nil && s.state().protected != isProtected {
		return fmt.Errorf("%w: only some of its frames say that it has any", parity.ErrInvalid)
	}
	return nil
}

func newerFrame(h frame.Header) error {
	return fmt.Errorf("a frame of version %d with flags %#02x was %w: upgrade", h.Version, uint8(h.Flags), keys.ErrNewer)
}

// expectation is router.expect for a frame of a stream that is wanted, and may be nil.
func expectation(s stream, h frame.Header) (offset uint64, wanted bool) {
	if s == nil {
		return 0, true
	}
	cursor := &s.state().cursor
	return cursor.Next.Offset, !cursor.Passed(h)
}
