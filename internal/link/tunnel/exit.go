package tunnel

import (
	"time"

	"github.com/sssc/sssc/internal/link/session"
)

// An idleTimer adds up the ticks in which the peer was there, and had nothing to say.
type idleTimer struct {
	length time.Duration
	ticks  int // the End's, when last counted
}

func (i *idleTimer) reset() { i.length = 0 }

func (t *tunnel) updateIdle(before session.Peer) {
	t.idle.length += time.Duration(t.End.Ticks()-t.idle.ticks) * t.End.Tick()
	t.idle.ticks = t.End.Ticks()
	p := t.peer
	busy := t.End.HasOutput() || !p.Complete || p.Backlog || !p.Up
	if t.Bare {
		busy = t.End.HasOutput() || t.End.Busy()
	}
	// A reply could not begin before the request had arrived.
	if busy || p.Run != before.Run || p.Acked != before.Acked {
		t.idle.reset()
	}
}

// lingered reports whether the peer has been idle for Linger. Only a peer that was
// heard just now is known to be idle, and not cut off.
func (t *tunnel) lingered() bool {
	linger := t.Linger
	if t.plain.Once && t.peer.Unfinished {
		linger = t.pauseLinger
	}
	if tick := t.End.Tick(); tick > session.MinTick && !t.Bare {
		linger += session.QuietTicks * tick // a reply shows only when a whole frame has crossed
	}
	return t.Linger >= 0 && t.idle.length > linger && t.peer.Silent <= 1 && !t.End.HasOutput()
}

// givesUp reports whether the peer has been silent for too long to wait for it.
func (t *tunnel) givesUp() bool { return t.Linger >= 0 && t.peer.Silent >= session.AbandonTicks }

// isDone reports whether an end on standard input has done its job.
func (t *tunnel) isDone() bool {
	own := t.state.Input
	if t.Bare {
		return own.IsEnd() && t.peer.Gone || own == session.InputEnded && t.lingered()
	}
	return t.isDoneWithPeer()
}

func (t *tunnel) isDoneWithPeer() bool {
	p, own := t.peer, t.state.Input
	passedOn := t.End.HasAcknowledgedEnd()
	peerEnded := passedOn && p.Input == session.InputEnded
	peerEmpty := passedOn && p.Input == session.InputEmpty
	switch {
	case peerEnded && p.Leaving:
		return true
	case own == session.InputOpen:
		return peerEnded && t.givesUp() && !t.state.Unfinished && !t.End.HasUnsent()
	case own == session.InputEmpty:
		return peerEnded || peerEmpty
	case !t.End.PeerHasEnd():
		return t.givesUp()
	}
	return peerEnded || peerEmpty || p.Leaving || t.lingered() || t.givesUp()
}

// leave ends the link soon, for a failure.
func (t *tunnel) leave(cause error) {
	t.End.Interrupt(cause)
	t.react()
}

func (t *tunnel) exitIfDone() {
	if t.wire.isOver {
		t.End.Leave(t.wire.err)
	}
	if !t.End.Phase().IsLeaving() {
		if t.plain.Once && !t.End.HasOutput() && t.isDone() {
			t.End.Finish()
		}
		return
	}
	outputDone := (!t.End.HasOutput() || !t.canDeliver()) && !t.awaitsBounce()
	if t.End.MayClose(outputDone) {
		t.End.Close()
		// Without resending, nothing promises a client that its data is whole.
		if !t.peer.Resends && !t.End.HasOutput() {
			t.endCleanly()
		}
		t.hangUp()
	}
}
