package session

import "time"

const (
	// On a slow line, short frames go at this interval on average.
	shortFrameInterval = 160 * time.Millisecond
	// shortFrameBurst is how many short frames may go at once after a pause.
	shortFrameBurst = 4
)

// A nagleTimer holds small writes back on a slow line, so that several of them share the
// overhead of one frame. That is the aim of Nagle's algorithm in TCP, but this one goes by
// a token bucket and not by acknowledgements. The first write after a pause goes at once,
// and so does each request of a program that waits for its reply.
type nagleTimer struct {
	refilledAt time.Time // when a whole burst is allowed again
	writes     int       // since the last frame
	lastWrites int       // in the last frame
	answered   bool      // the peer has sent data since the last frame
}

func (n *nagleTimer) onWrite()    { n.writes++ }
func (n *nagleTimer) onPeerData() { n.answered = true }

// dueAt returns when a short frame may go.
func (n *nagleTimer) dueAt() time.Time {
	if n.isRequestAndReply() {
		return time.Time{}
	}
	return n.refilledAt.Add(-(shortFrameBurst - 1) * shortFrameInterval)
}

// isRequestAndReply reports whether the program writes once and then waits for the peer.
// Holding such a write back gains nothing, since no other write will join it.
func (n *nagleTimer) isRequestAndReply() bool {
	return n.answered && n.writes <= 1 && n.lastWrites <= 1
}

func (n *nagleTimer) onFrame(now time.Time, short bool) {
	if short && !n.isRequestAndReply() {
		// While the line is fast, short frames go without waiting for this timer. They must not
		// run up a debt that would hold all writes back once the line counts as slow.
		debt := max(n.refilledAt.Sub(now), 0) + shortFrameInterval
		n.refilledAt = now.Add(min(debt, shortFrameBurst*shortFrameInterval))
	}
	n.lastWrites = n.writes
	n.writes = 0
	n.answered = false
}
