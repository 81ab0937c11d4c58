package sssc

import (
	"bytes"
	"time"
)

// live keeps the clock of a stream with a latency. Its note methods do nothing
// on a nil live.
type live struct {
	latency time.Duration
	stride  int // how much plaintext goes out between two looks at the clock

	heldSince  time.Time // of the oldest byte that is in no frame yet, or zero
	openSince  time.Time // of the oldest byte that has no parity yet, or zero
	latestLine time.Time // when the latest line end came
}

func (l *live) noteInput(p []byte) {
	if l == nil {
		return
	}
	if l.heldSince.IsZero() {
		l.heldSince = time.Now()
	}
	if bytes.IndexByte(p, '\n') >= 0 {
		l.latestLine = time.Now()
	}
}

func (l *live) noteSubmitted(someHeld, hasParity bool) {
	if l == nil {
		return
	}
	if hasParity && l.openSince.IsZero() {
		l.openSince = l.heldSince
	}
	// What is held back is the start of a line, and no older than the line end before it.
	if !someHeld {
		l.heldSince = time.Time{}
	} else if l.latestLine.After(l.heldSince) {
		l.heldSince = l.latestLine
	}
}

func (l *live) noteGroupEnd() {
	if l != nil {
		l.openSince = time.Time{}
	}
}

// A byte is in a frame after half the latency at the most, and its parity is
// written after three quarters. The rest is for the line.

func (l *live) frameDue() time.Time  { return after(l.heldSince, l.latency/2) }
func (l *live) parityDue() time.Time { return after(l.openSince, l.latency*3/4) }

func after(t time.Time, d time.Duration) time.Time {
	if t.IsZero() {
		return t
	}
	return t.Add(d)
}

func hasCome(t time.Time) bool { return !t.IsZero() && !time.Now().Before(t) }

// deadline returns when meetDeadlines has something to do, or zero.
func (l *live) deadline() time.Time {
	frame, parity := l.frameDue(), l.parityDue()
	if frame.IsZero() || !parity.IsZero() && parity.Before(frame) {
		return parity
	}
	return frame
}

func (e *sealedEncoder) meetDeadlines() error {
	if hasCome(e.live.frameDue()) {
		// Whole lines go first, which may leave only a line that has just begun.
		if err := e.pause(); err != nil {
			return err
		}
	}
	if hasCome(e.live.frameDue()) {
		if err := e.flush(); err != nil {
			return err
		}
	}
	if hasCome(e.live.parityDue()) {
		return e.endGroup(false)
	}
	return nil
}

// submitLive writes n bytes out at once. A slow line may take long over that, so
// the stride follows the line's pace, and no deadline is missed by much.
func (e *sealedEncoder) submitLive(n int) error {
	began, l := time.Now(), e.live
	if err := e.submit(n); err != nil {
		return err
	}
	if err := e.drain(); err != nil {
		return err
	}
	if took := time.Since(began); took > l.latency/8 {
		l.stride = max(l.stride/e.frameSize/2, 1) * e.frameSize
	} else if took < l.latency/32 {
		l.stride = min(l.stride+e.frameSize, e.batchSize)
	}
	return e.meetDeadlines()
}

// pause writes out what a pause in the input should not hold back. On a live
// stream of lines, the start of a line may wait for its end until it is due.
func (e *sealedEncoder) pause() error {
	held := e.open.plaintext
	n := len(held)
	if e.live != nil && e.lines && isText(held) {
		n = bytes.LastIndexByte(held, '\n') + 1
	}
	if err := e.submit(n); err != nil {
		return err
	}
	return e.drain()
}
