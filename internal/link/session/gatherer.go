package session

import "time"

const (
	// On a slow line, short frames go at this interval on average, and this many at once.
	gatherInterval = 160 * time.Millisecond
	gatherBurst    = 4
)

// A gatherer holds small writes back on a slow line, so that they share a frame's
// overhead. The first after a pause goes at once, and so does each request of a
// program that waits for its reply.
type gatherer struct {
	refilledAt time.Time // when the whole burst is allowed again
	writes     int       // since the last frame
	lastWrites int       // in the last frame
	answered   bool      // the peer has sent data since then
}

func (g *gatherer) onWrite()    { g.writes++ }
func (g *gatherer) onPeerData() { g.answered = true }

// dueAt returns when a short frame may go.
func (g *gatherer) dueAt() time.Time {
	if g.takesTurns() {
		return time.Time{}
	}
	return g.refilledAt.Add(-(gatherBurst - 1) * gatherInterval)
}

func (g *gatherer) takesTurns() bool { return g.answered && g.writes <= 1 && g.lastWrites <= 1 }

func (g *gatherer) onFrame(now time.Time, short bool) {
	if short && !g.takesTurns() {
		g.refilledAt = later(g.refilledAt, now).Add(gatherInterval)
	}
	g.lastWrites = g.writes
	g.writes = 0
	g.answered = false
}
