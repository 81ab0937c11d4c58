package encoder

import (
	"bytes"
	"time"
)

// While a source is copied, what it gave is sent once it has paused for pauseTime,
// and at the latest after maxDelay. To flush after every Read would chop a fast
// pipe into short frames.
const (
	pauseTime = time.Millisecond
	maxDelay  = 20 * time.Millisecond
)

// A flushPolicy says when held plaintext, and the parity of an open group, must go
// out without the caller asking. It has two reasons to: a source that is being
// copied has paused, or the stream is live and has a latency to keep. It also says
// when a heartbeat is due.
//
// A zero time in it means that there is nothing of that kind to wait for.
type flushPolicy struct {
	latency, heartbeat time.Duration // or 0

	lastSent time.Time // of any frame, if there is a heartbeat

	// Without a latency, a pause is worth a flush only in a sealed stream that has no
	// parity. A bare one holds nothing back, and short frames only make parity longer.
	pausesMatter  bool
	watchesPauses bool

	lastWrite  time.Time // while pauses are watched
	firstWrite time.Time // since the last pause

	heldSince  time.Time // of the oldest byte that is in no frame yet, in a live stream
	groupSince time.Time // of the oldest byte that has no parity yet
	latestLine time.Time // when the latest line end came
}

func newFlushPolicy(opts Options) *flushPolicy {
	p := &flushPolicy{latency: opts.Latency, heartbeat: opts.Heartbeat, pausesMatter: !opts.Bare && opts.Repair == 0}
	p.noteSent()
	return p
}

func (p *flushPolicy) isLive() bool { return p.latency != 0 }

// needsClock reports whether anything can fall due while a source is copied.
func (p *flushPolicy) needsClock(sourceIsStored bool) bool {
	return p.isLive() || !sourceIsStored && (p.pausesMatter || p.heartbeat != 0)
}

func (p *flushPolicy) watchPauses(on bool) {
	p.watchesPauses = on && (p.isLive() || p.pausesMatter)
	p.notePause()
}

// noteWrite is called after each Write while pauses are watched.
func (p *flushPolicy) noteWrite() {
	p.lastWrite = time.Now()
	if p.firstWrite.IsZero() {
		p.firstWrite = p.lastWrite
	}
}

// notePause is called when a pause has been acted on.
func (p *flushPolicy) notePause() {
	p.lastWrite = time.Time{}
	p.firstWrite = time.Time{}
}

// noteHeld is called with plaintext that is not in a frame yet.
func (p *flushPolicy) noteHeld(plaintext []byte) {
	if !p.isLive() {
		return
	}
	if p.heldSince.IsZero() {
		p.heldSince = time.Now()
	}
	if bytes.IndexByte(plaintext, '\n') >= 0 {
		p.latestLine = time.Now()
	}
}

// noteFramed is called when held plaintext has gone into frames.
func (p *flushPolicy) noteFramed(someIsLeft, needsParity bool) {
	if needsParity && p.groupSince.IsZero() {
		p.groupSince = p.heldSince
	}
	if !someIsLeft {
		p.heldSince = time.Time{}
	} else if p.latestLine.After(p.heldSince) {
		// What is left is the start of a line, so it is no older than the line end before it.
		p.heldSince = p.latestLine
	}
}

// noteParity is called when the open group has had its parity.
func (p *flushPolicy) noteParity() { p.groupSince = time.Time{} }

// noteSent is called when frames have gone out.
func (p *flushPolicy) noteSent() {
	if p.heartbeat != 0 {
		p.lastSent = time.Now()
	}
}

func (p *flushPolicy) heartbeatDue() time.Time { return after(p.lastSent, p.heartbeat) }

// pauseDue returns when the whole lines, or all that is no text, must go out.
func (p *flushPolicy) pauseDue() time.Time {
	return earliest(after(p.lastWrite, pauseTime), after(p.firstWrite, maxDelay))
}

// A byte of a live stream is in a frame after half the latency at the most, and its
// parity is written after three quarters. The last quarter is left for the line.

func (p *flushPolicy) frameDue() time.Time  { return after(p.heldSince, p.latency/2) }
func (p *flushPolicy) parityDue() time.Time { return after(p.groupSince, p.latency*3/4) }

// nextDue returns when the first thing is due, or zero.
func (p *flushPolicy) nextDue() time.Time {
	return earliest(earliest(p.pauseDue(), p.heartbeatDue()), earliest(p.frameDue(), p.parityDue()))
}

func after(t time.Time, d time.Duration) time.Time {
	if t.IsZero() {
		return t
	}
	return t.Add(d)
}

func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func hasCome(t time.Time) bool { return !t.IsZero() && !time.Now().Before(t) }
