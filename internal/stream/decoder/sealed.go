package decoder

import (
	"errors"
	"io"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
)

// A router hands each frame to its stream, or leaves it out. Its methods add to
// out whatever comes of that.
type router interface {
	// take deals with a frame, and with any salvaged plaintext that leads up to it.
	// An error means that the frame breaks the format's rules.
	take(out *Outputs, f *frame.Frame, guess []byte) error

	// expect tells a salvager whether take will want a frame, and how far its stream is.
	expect(h frame.Header) (offset uint64, wanted bool)

	// current returns the stream whose plaintext came out last, or nil before the first frame.
	current() stream
	// streams returns how many streams have been taken up.
	streams() int
	// progress returns how many frames of those streams have come.
	progress() int64

	// prepare is called when all earlier outputs are dealt with. It returns how long to
	// wait for the next frame.
	prepare() source.Wait
	// stopWaiting gives out all that is held back for the sake of repair.
	stopWaiting(out *Outputs, wireOffset int64)
	// end reports what the end of the input, at a wire offset, means for the streams.
	end(out *Outputs, wireOffset int64)
	// isFinished reports whether the rest of the input is of no interest.
	isFinished() bool
}

func newRouter(key *keys.Key, opts Options) router {
	if opts.Follow {
		return newFollower(key, opts)
	}
	return newSingle(opts)
}

// A sealedDecoder pulls frames from their source, and gives them to a router.
type sealedDecoder struct {
	frames     source.Frames
	router     router
	unreadable *media.Log
}

func newSealed(frames source.Frames, router router, unreadable *media.Log) *sealedDecoder {
	return &sealedDecoder{frames: frames, router: router, unreadable: unreadable}
}

func (d *sealedDecoder) Status() Status {
	current := d.router.current()
	if current == nil {
		return Status{}
	}
	status := current.status()
	status.Streams = d.router.streams()
	return status
}

func (d *sealedDecoder) Progress() int64 { return d.router.progress() }

func (d *sealedDecoder) Decode(out *Outputs, mayWait bool) error {
	wait := d.router.prepare()
	wait.Never = !mayWait
	wait.Progress = d.Progress()
	arrival, err := d.frames.Next(wait)
	passed, unexplained := d.frames.Tail()
	switch {
	case err == nil:
		d.take(out, arrival, passed)
	case err == source.ErrSilence:
		d.router.stopWaiting(out, passed)
	case err == io.EOF:
		d.end(out, passed, unexplained)
	case errors.Is(err, source.ErrNoStream):
		out.addEnd(err)
	default:
		return err
	}
	if d.router.isFinished() && !out.hasEnded() {
		out.addEnd(io.EOF)
	}
	reportUnreadable(out, d.unreadable, passed, false)
	return nil
}

func (d *sealedDecoder) take(out *Outputs, arrival source.Arrival, wireOffset int64) {
	if len(arrival.Trailing) > 0 {
		d.router.current().salvage(out, arrival.Trailing)
	}
	if arrival.HasUntried {
		out.addEvent(Event{Kind: Untried, WireOffset: arrival.Untried})
	}
	guess := arrival.Leading
	for i := range arrival.Frames {
		if err := d.router.take(out, &arrival.Frames[i], guess); err != nil {
			// What has verified so far is good, whatever is wrong with this frame.
			d.router.stopWaiting(out, wireOffset)
			out.addEnd(err)
			return
		}
		if d.router.isFinished() {
			return
		}
		guess = nil
	}
}

// end takes where the wire after the last frame begins, and how long that is.
func (d *sealedDecoder) end(out *Outputs, tailOffset, tailLength int64) {
	last := d.router.current()
	if last == nil {
		out.addEnd(source.ErrNoStream)
		return
	}
	d.router.end(out, tailOffset)
	// Without the final frame, the tail is what is left of it, and has been reported as that.
	if state := last.state(); state.cursor.Ended && tailLength > 0 {
		out.addEvent(state.event(Noise, state.cursor.Next.Offset, uint64(tailLength), tailOffset))
	}
	out.addEnd(io.EOF)
}
