package decoder

import (
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/source"
)

// A single is a router that keeps to the first stream, and leaves all others out.
type single struct {
	opts     Options
	stream   stream // nil until a frame has verified
	taken    int64  // how many of its frames have come
	finished bool

	// undecided is a frame of another stream that came when this one had all of its
	// plaintext, but not yet its final frame. If more of this stream follows, it was
	// only a stray. If not, it begins a second stream.
	undecided *Event
}

func newSingle(opts Options) *single { return &single{opts: opts} }

func (r *single) current() stream { return r.stream }

func (r *single) streams() int { return 1 }

func (r *single) progress() int64 { return r.taken }

func (r *single) isFinished() bool { return r.finished }

func (r *single) isForeign(h frame.Header) bool {
	return r.stream != nil && h.Stream != r.stream.state().id
}

func (r *single) expect(h frame.Header) (offset uint64, wanted bool) {
	if r.isForeign(h) {
		return 0, false
	}
	return expectation(r.stream, h)
}

func (r *single) take(out *Outputs, f *frame.Frame, guess []byte) error {
	if r.isForeign(f.Header) {
		r.takeForeign(out, f)
		return nil
	}
	r.taken++
	r.decide(out, false)
	if err := checkFrame(f, r.stream); err != nil {
		return err
	}
	s := r.stream
	if s == nil {
		s = newStream(f, r.opts)
	}
	isNew, err := s.admit(f)
	if err != nil {
		return err
	}
	r.stream = s
	if isNew {
		s.deliver(out, f, guess, false)
	} else {
		out.addEvent(s.state().leaveOut(out, f, Repeat))
	}
	// UntilEnd reads on to the final frame even if the plaintext is whole sooner. The
	// wire's next reader would take the rest of the parity for a stream that is all lost.
	r.finished = r.opts.UntilEnd && s.isWhole() && s.state().cursor.Ended
	return nil
}

func (r *single) takeForeign(out *Outputs, f *frame.Frame) {
	s := r.stream
	if r.opts.UntilEnd && s.isWhole() {
		r.finished = true
		return
	}
	e := s.state().leaveOut(out, f, Foreign)
	// A tape that held a longer stream still has the rest of it, after this one's end.
	// That rest begins about as far in as this stream is long, and is only padding. A
	// frame with a much lower offset belongs to a second stream.
	beginsSecond := s.isWhole() && f.Offset <= s.offset()/2
	hasEnded := s.state().cursor.Ended
	if beginsSecond && !hasEnded && r.undecided == nil {
		r.undecided = new(e)
		return
	}
	e.secondStream = beginsSecond && hasEnded
	out.addEvent(e)
}

// decide reports the undecided frame, if there is one.
func (r *single) decide(out *Outputs, isSecondStream bool) {
	if r.undecided == nil {
		return
	}
	r.undecided.secondStream = isSecondStream
	out.addEvent(*r.undecided)
	r.undecided = nil
}

func (r *single) prepare() source.Wait {
	if r.stream == nil {
		return source.Wait{}
	}
	r.stream.recycle()
	wait := r.stream.wait(r.opts.UntilEnd)
	if r.opts.UntilEnd && r.stream.isWhole() {
		// Only the final frame is still to come, and it may have been lost.
		wait.Patience = latePatience
	}
	return wait
}

func (r *single) stopWaiting(out *Outputs, _ int64) {
	if r.stream == nil {
		return
	}
	r.stream.giveUp(out)
	r.finished = r.opts.UntilEnd && r.stream.isWhole()
}

func (r *single) end(out *Outputs, wireOffset int64) {
	r.decide(out, true)
	r.stream.giveUp(out)
	r.stream.end(out, wireOffset)
}
