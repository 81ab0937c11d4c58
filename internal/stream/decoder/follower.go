package decoder

import (
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/source"
)

// A follower keeps up to maxOpen streams under way at once, and as many set aside.
// Beside the current stream's memory, they may hold maxHeld bytes for repair.
const (
	maxOpen = 16
	maxHeld = 40 << 20
)

// A follower is a router that takes up each new stream.
//
// A new stream usually means that the sender was restarted, so the old one is
// reported as cut off at once. But several senders may share a wire. Once a stream
// that was cut off has gone on, the follower knows that, and keeps streams open.
type follower struct {
	opts Options

	// mayResume says whether a stream that was cut off can take that back. The streams
	// of a key of version 1 cannot, since its format says what their reader reports.
	mayResume  bool
	takesTurns bool // whether a stream has resumed

	known   reorder.Recent[frame.ID, *followed]
	active  *followed   // whose plaintext came out last; nil until a frame has verified
	open    []*followed // that may have more to give, the latest last
	cutOff  []*followed // that keep their open group of parity, in case they resume
	closing []*followed // that have given all their plaintext, and lack their final frame

	streamCount int
	frameCount  int64
}

// A followed is a stream, with what the follower has reported of it.
type followed struct {
	stream
	isCutOff bool
}

func newFollower(key *keys.Key, opts Options) *follower {
	// Under Stop, nothing is read after the first stream that is cut off.
	return &follower{opts: opts, mayResume: key.Version() >= 2 && !opts.Stop}
}

func (r *follower) current() stream {
	if r.active == nil {
		return nil
	}
	return r.active.stream
}

func (r *follower) streams() int { return r.streamCount }

func (r *follower) progress() int64 { return r.frameCount }

func (r *follower) isFinished() bool { return false }

// streamOf returns nil for a stream that is new, or forgotten.
func (r *follower) streamOf(h frame.Header) stream {
	if known := r.known.Peek(h.Stream); known != nil {
		return known.stream
	}
	return nil
}

func (r *follower) expect(h frame.Header) (offset uint64, wanted bool) {
	return expectation(r.streamOf(h), h)
}

func (r *follower) take(out *Outputs, f *frame.Frame, guess []byte) error {
	r.frameCount++
	if err := checkFrame(f, r.streamOf(f.Header)); err != nil {
		return err
	}
	s := r.find(f)
	wasWhole := s.isWhole()
	isNew, err := s.admit(f)
	if err != nil {
		return err
	}
	if !isNew {
		out.addEvent(r.active.state().leaveOut(out, f, Repeat))
		return nil
	}
	// What is left of a whole stream is parity and its final frame. Those give no
	// plaintext, so they are no reason to turn away from another stream.
	isExplained := false
	if !wasWhole {
		isExplained = r.turnTo(out, s, f)
	}
	s.deliver(out, f, guess, isExplained)
	return nil
}

// find returns a frame's stream, which it starts if need be.
func (r *follower) find(f *frame.Frame) *followed {
	entry := r.known.Find(f.Stream)
	if *entry == nil {
		*entry = &followed{stream: newStream(f, r.opts)}
		r.streamCount++
	}
	return *entry
}

// turnTo makes a frame's stream the active one. It reports whether that has cut
// another off, which explains any wire that was skipped before the frame.
func (r *follower) turnTo(out *Outputs, s *followed, f *frame.Frame) (hasCutOff bool) {
	if r.active == s && slices.Contains(r.open, s) {
		return false
	}
	resumes := s.isCutOff && r.mayResume
	r.takesTurns = r.takesTurns || resumes
	s.isCutOff = false
	r.open = without(r.open, s)
	r.cutOff = without(r.cutOff, s)

	hasCutOff = r.makeRoom(out, f.SkippedFrom())
	r.open = append(r.open, s)
	r.announce(out, s, f.WireOffset)
	if resumes {
		out.addEvent(s.state().event(Resumed, s.offset(), 0, f.WireOffset))
	}
	return hasCutOff
}

// makeRoom closes the open streams that are over, or that there is no room for
// beside one more. It reports whether that has cut any off.
func (r *follower) makeRoom(out *Outputs, wireOffset int64) (hasCutOff bool) {
	var unfinished []*followed
	for _, s := range r.open {
		if s.isWhole() {
			r.close(out, s, wireOffset)
		} else {
			unfinished = append(unfinished, s)
		}
	}
	r.open = unfinished
	for len(r.open) > 0 && (!r.takesTurns || len(r.open) >= maxOpen || memoryOf(r.open) > maxHeld) {
		r.close(out, r.open[0], wireOffset)
		hasCutOff = hasCutOff || r.open[0].isCutOff
		r.open = slices.Delete(r.open, 0, 1)
	}
	for len(r.cutOff) > maxOpen || len(r.cutOff) > 0 && memoryOf(r.cutOff)+memoryOf(r.open) > maxHeld {
		r.cutOff[0].release()
		r.cutOff = slices.Delete(r.cutOff, 0, 1)
	}
	// The final frame of a stream that began so long ago is not going to come.
	for len(r.closing) > maxOpen {
		r.closing[0].end(out, wireOffset)
		r.closing = slices.Delete(r.closing, 0, 1)
	}
	return hasCutOff
}

// close gives out what a stream holds back, and reports it if it is cut off.
func (r *follower) close(out *Outputs, s *followed, wireOffset int64) {
	r.giveUp(out, s, wireOffset)
	if s.isWhole() {
		s.release()
		if !s.state().cursor.Ended {
			r.closing = append(r.closing, s)
		}
		return
	}
	s.isCutOff = s.end(out, wireOffset)
	if r.mayResume && s.memory() > 0 {
		r.cutOff = append(r.cutOff, s)
	} else {
		s.release()
	}
}

// giveUp ends a stream's wait at its gaps.
func (r *follower) giveUp(out *Outputs, s *followed, wireOffset int64) {
	if s.holdsBack() {
		r.announce(out, s, wireOffset)
		s.giveUp(out)
	}
}

// announce says whose plaintext follows, if that changes.
func (r *follower) announce(out *Outputs, s *followed, wireOffset int64) {
	if r.active != nil && r.active != s {
		out.addEvent(s.state().event(NewStream, s.offset(), 0, wireOffset))
	}
	r.active = s
}

func (r *follower) prepare() source.Wait {
	var wait source.Wait
	for _, s := range r.open {
		s.recycle()
		if wait.Patience == 0 {
			wait = s.wait(true)
		}
	}
	return wait
}

func (r *follower) stopWaiting(out *Outputs, wireOffset int64) {
	for _, s := range r.open {
		r.giveUp(out, s, wireOffset)
	}
}

func (r *follower) end(out *Outputs, wireOffset int64) {
	for _, s := range slices.Concat(r.closing, r.open) {
		r.giveUp(out, s, wireOffset)
		s.end(out, wireOffset)
	}
}

func without(streams []*followed, s *followed) []*followed {
	return slices.DeleteFunc(streams, func(other *followed) bool { return other == s })
}

func memoryOf(streams []*followed) int {
	total := 0
	for _, s := range streams {
		total += s.memory()
	}
	return total
}
