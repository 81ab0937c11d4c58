package session

// A Phase says how far an End has come towards its close. An End never goes back to an
// earlier phase, and may skip any.
//
//	Running → Flushing → Finishing → Leaving → Closed
type Phase int

const (
	// Running is the phase in which an End starts.
	Running Phase = iota
	// Flushing means that no more input will come, and the End waits for the peer to take
	// what it has. It gives up when the peer has taken nothing for AbandonTicks.
	Flushing
	// Finishing means that the End has done its work, and tells the peer that it is leaving.
	// The peer still needs its last acknowledgement, so it waits up to AbandonTicks.
	Finishing
	// Leaving means that the End was told to stop, or has failed. It tells the peer so, and
	// waits up to LeaveTicks.
	Leaving
	// Closed means that the End has closed its paths, and reported what was left open.
	Closed
)

// IsLeaving reports whether an End in this phase has stopped sending data.
func (p Phase) IsLeaving() bool { return p >= Finishing }

// closing is the state of an End's way to its close.
type closing struct {
	phase  Phase
	leftAt int // the tick at which the End stopped sending data
	err    error

	// While Flushing.
	flushed    uint64 // how much of the input the peer is known to have
	progressAt int    // the tick in which that last grew
}

// Phase returns how far the End has come towards its close.
func (e *End) Phase() Phase { return e.closing.phase }

// Closed reports whether Close was called.
func (c *core) Closed() bool { return c.closing.phase == Closed }

// Err returns the failure for which the End is leaving, or nil.
func (e *End) Err() error { return e.closing.err }

func (c *core) isLeaving() bool { return c.closing.phase.IsLeaving() }

// Flush begins the phase Flushing. The caller should wait until the peer has the input or
// FlushHasStalled, and then call Leave.
func (e *End) Flush() {
	if e.closing.phase == Running {
		e.closing = closing{phase: Flushing, flushed: e.Peer().Received, progressAt: e.ticks}
	}
}

// FlushHasStalled reports whether the peer has taken no input for AbandonTicks.
func (e *End) FlushHasStalled() bool {
	return e.ticks-e.closing.progressAt >= AbandonTicks && e.Peer().Received <= e.closing.flushed
}

// noteFlushProgress runs at the end of each tick.
func (e *End) noteFlushProgress() {
	if e.closing.phase != Flushing {
		return
	}
	if received := e.Peer().Received; received > e.closing.flushed {
		e.closing.flushed = received
		e.closing.progressAt = e.ticks
	}
}

// Finish begins the phase Finishing, unless the End is already leaving. The caller should
// run the End on until MayClose.
func (e *End) Finish() {
	if e.beginLeaving(Finishing, nil) {
		e.protocol.onLeave()
	}
}

// Leave begins the phase Leaving, unless the End is already leaving. The caller should run
// the End on until MayClose. The first cause other than nil is what Err returns.
func (e *End) Leave(cause error) {
	if e.beginLeaving(Leaving, cause) {
		e.protocol.onLeave()
	}
}

// Interrupt is Leave, but it also cuts short the long wait of an End that is Finishing.
func (e *End) Interrupt(cause error) {
	e.Leave(cause)
	e.closing.phase = max(e.closing.phase, Leaving)
}

// beginLeaving records a cause, and reports whether the End was still sending until now.
func (c *core) beginLeaving(phase Phase, cause error) bool {
	if c.closing.err == nil && !c.Closed() {
		c.closing.err = cause
	}
	if c.isLeaving() {
		return false
	}
	c.closing.phase = phase
	c.closing.leftAt = c.ticks
	return true
}

// MayClose reports whether a leaving End has parted from its peer, or has waited long enough.
// outputDone says that the caller has passed on all the output that it can.
func (e *End) MayClose(outputDone bool) bool {
	if !e.isLeaving() {
		return false
	}
	patience := LeaveTicks
	if e.closing.phase == Finishing {
		patience = AbandonTicks
	}
	return e.ticks-e.closing.leftAt >= patience || outputDone && e.protocol.parted()
}

// Close reports what is left open, and closes every path.
func (e *End) Close() {
	if e.Closed() {
		return
	}
	e.protocol.onClose()
	if e.hasUnfinishedInput() {
		e.Report(Event{Kind: Unsent, Offset: int64(e.sent)})
	}
	if !e.output.empty() {
		e.Report(Event{Kind: Undelivered, Length: int64(e.output.size)})
	}
	for len(e.paths) > 0 {
		e.removePath(e.paths[0])
	}
	e.closing.phase = Closed
	e.events.closed = true
	e.changes++
}

func (c *core) hasUnfinishedInput() bool {
	return c.sent < c.dataEnd() || len(c.datagrams.waiting) > 0 || c.plain.Unfinished
}
