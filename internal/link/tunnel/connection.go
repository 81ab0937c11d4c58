package tunnel

import (
	"math"
	"net/netip"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A connection is one of the plain endpoint. Where both ends have TCP there, their
// connections are paired: each client of one end gets a connection of its own at
// the other, and the end of the data, or a reset, passes either way.
type connection struct {
	endpoint.Conn
	replyTo netip.AddrPort // a UDP listener's latest sender
	bounces bounceCounter

	writing  bool // the peer's bytes are being written to it
	stranded int  // bytes that it took and did not deliver, yet to be reported

	run       int  // of the peer that it has exchanged data with, or 0
	used      bool // it has carried data
	peerEnded bool // the peer's end of data was passed on
	doomed    bool // it is to be reset, once the peer's last bytes are out
	closed    bool
	abandoned bool // the run of the peer that it was for is gone
}

// resetOnClose makes the closing of a TCP connection a reset, or an ordinary end. A
// connection starts with a reset, so that it gets one if the process is killed.
func resetOnClose(conn endpoint.Conn, reset bool) {
	tcp, ok := conn.(interface{ SetLinger(seconds int) error })
	switch {
	case ok && reset:
		tcp.SetLinger(0)
	case ok:
		tcp.SetLinger(-1)
	}
}

func (t *tunnel) beginConnection(conn endpoint.Conn) *connection {
	c := &connection{Conn: conn}
	resetOnClose(c.Conn, true)
	t.conn = c
	t.nextWaits = false
	if t.plain.Calls {
		t.state.Input = session.ConnOpen
	}
	if t.End.Closed() {
		t.hangUp()
	}
	t.react()
	return c
}

func (t *tunnel) prepareNextConnection() {
	t.conn = nil
	t.state.Connection = t.state.Connection%math.MaxUint8 + 1
	t.state.Reset = false
	switch {
	case t.plain.Calls && t.plain.Listens:
		t.state.Input = session.ConnNone
	case t.plain.Calls:
		t.state.Input = session.ConnOpen
	}
}

// hangUp closes the connection. That is a reset, unless the peer's end of data was
// passed on or endCleanly came first.
func (t *tunnel) hangUp() {
	if c := t.conn; c != nil && !c.closed {
		c.closed = true
		t.Go(func() { c.Close() })
	}
	if t.state.Input == session.ConnEnded {
		t.state.Input = session.ConnClosed
	}
}

// hangUpBroken closes a connection that has failed. A paired one passes its reset on
// to the program at the other end. Otherwise only a report can tell of the bytes that
// the system still held.
func (t *tunnel) hangUpBroken(c *connection) {
	if tcp, ok := c.Conn.(interface{ Unacknowledged() int }); ok && !c.closed && !t.paired() {
		c.stranded = tcp.Unacknowledged()
		if c.peerEnded {
			c.stranded-- // The system counts the end of the data as a byte.
		}
	}
	t.hangUp()
	t.reportStranded(c)
}

// reportStranded reports the bytes that a broken connection took and did not deliver. It
// does nothing during a write, whose bytes are among them and have not been counted yet.
func (t *tunnel) reportStranded(c *connection) {
	if c.stranded > 0 && !c.writing {
		t.End.ReportBounce(c.stranded)
		c.stranded = 0
	}
}

func (t *tunnel) endCleanly() {
	if c := t.conn; c != nil && !c.closed {
		resetOnClose(c.Conn, false)
	}
	t.hangUp()
}

// abandon drops a TCP connection, with the input that was read from it and not sent.
func (t *tunnel) abandon() {
	c := t.conn
	if !t.plain.Calls || c == nil || c.abandoned {
		return
	}
	t.hangUp()
	c.abandoned = true
	// The next run must not take this connection's end for that of its own.
	t.state.Input = session.ConnOpen
	t.state.Reset = false
	t.End.DiscardInput()
}

// paired reports whether both ends have TCP connections at their plain endpoints.
func (t *tunnel) paired() bool { return t.plain.Calls && t.peer.Input.HasConnections() }

// followPeer keeps a TCP connection from carrying on across runs of the peer,
// where it would have a gap or belong to someone else.
func (t *tunnel) followPeer(before session.Peer) {
	if t.peer.Run != before.Run {
		t.onPeerReplaced(before)
		before = session.Peer{}
	}
	// A connection that this end dialled for a client of an earlier run of the peer must
	// not serve a client of the new run.
	if t.peer.Known && !before.Known && t.paired() && !t.plain.Listens {
		t.abandon()
		t.spoiledRun = t.peer.Run - 1
	}
	c := t.conn
	if c == nil || !t.plain.Calls {
		return
	}
	if t.peer.Up {
		c.run = t.peer.Run
	}
	if t.peer.Gone && !before.Gone && t.peer.Resends && c.run == t.peer.Run {
		c.doomed = t.peer.Broken || t.paired() || !t.peer.HasInput
	}
}

func (t *tunnel) onPeerReplaced(old session.Peer) {
	c := t.conn
	if c == nil || !t.plain.Calls {
		return
	}
	switch {
	case c.peerEnded:
		t.abandon()
	case c.doomed || old.Resends && !old.Gone && c.run == old.Run && c.used:
		t.abandon()
		t.spoiledRun = old.Run
	}
}

// passOnEnd passes the peer's end of data on to the plain connection, once all the bytes
// before it have been written there.
func (t *tunnel) passOnEnd() {
	p, c := t.peer, t.conn
	drained := p.Complete && !t.End.HasOutput()
	if drained && p.Ending.AwaitsAck() && !t.End.HasAcknowledgedEnd() {
		t.acknowledgeEnd()
	}
	if c == nil {
		return
	}
	switch {
	case c.doomed && drained, c.peerEnded && p.Leaving:
		t.abandon()
	case c.peerEnded && p.Input == session.ConnClosed && t.End.HasAcknowledgedEnd():
		t.hangUp()
	case t.state.Input == session.ConnEnded && t.nextWaits && t.lingered():
		t.hangUp()
	}
}

func (t *tunnel) acknowledgeEnd() {
	p, c := t.peer, t.conn
	switch {
	case !t.plain.Calls || p.Input == session.InputEmpty:
		if p.Ending.IsAbrupt() && t.plain.Once {
			t.End.ReportTruncation(session.ReasonReset)
		}
	case c == nil || c.peerEnded || c.abandoned:
		return
	case p.Ending.IsAbrupt():
		c.peerEnded = true
		t.hangUp()
	default:
		// Neither call can block.
		c.peerEnded = true
		resetOnClose(c.Conn, false)
		c.CloseSend()
	}
	t.End.AcknowledgeEnd()
}

// wantsConnection reports whether a TCP dial would have someone to talk to.
func (t *tunnel) wantsConnection() bool {
	input := t.peer.Input
	switch {
	case t.End.HasOutput() && !t.outputIsSpoiled():
		return true
	case !t.peer.Up:
		return false
	case input == session.InputEmpty || !input.IsEnd():
		return input != session.ConnNone
	}
	return !t.End.HasAcknowledgedEnd()
}

// connectionIsOver reports whether a connection whose input has ended has run its course.
func (t *tunnel) connectionIsOver() bool {
	c, acked := t.conn, t.End.PeerHasEnd()
	switch {
	case c.abandoned:
		return true
	case t.paired():
		return c.peerEnded && acked
	case t.state.Reset && t.peer.Resends && t.peer.Up:
		return acked
	}
	// A client that has only shut its sending side may be waiting for a reply.
	return c.peerEnded || c.closed || t.nextWaits || !t.plain.Listens
}
