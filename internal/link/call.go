package link

import (
	"math"
	"net/netip"

	"github.com/sssc/sssc/internal/endpoint"
)

// A call is one connection of the plain endpoint. Where both ends have TCP
// there, their calls are paired: each client of one end gets a connection of
// its own at the other, and the end of the data passes either way.
type call struct {
	conn    endpoint.Conn // nil between calls
	number  uint8
	state   inputState
	replyTo netip.AddrPort // a UDP listener's latest sender

	peerEnded bool // the peer's end of data was passed on
	broken    bool // the connection is closed
	abandoned bool // the run of the peer that it was for is gone
	queued    bool // the next client is waiting

	// These outlast the call.
	buffer []byte
	split  bool // whether Split was reported
}

func (l *link) beginCall(conn endpoint.Conn) {
	l.call.conn, l.call.queued = conn, false
	if l.plain.Calls {
		l.call.state = callOpen
	}
	if l.stopped {
		l.hangUp()
	}
	l.review()
}

// endCall gets ready for the next call.
func (l *link) endCall() {
	l.call = call{number: l.call.number%math.MaxUint8 + 1, queued: l.call.queued, buffer: l.call.buffer, split: l.call.split}
	switch {
	case l.plain.Calls && l.plain.Listens:
		l.call.state = callIdle
	case l.plain.Calls:
		l.call.state = callOpen
	}
}

func (l *link) hangUp() {
	if l.call.conn != nil && !l.call.broken {
		l.call.broken = true
		l.call.conn.Close()
	}
	if l.call.state == callEnded {
		l.call.state = callClosed
	}
}

// abandonCall drops a TCP connection, with the input that was read from it.
func (l *link) abandonCall() {
	if l.plain.Calls && l.call.conn != nil {
		l.hangUp()
		l.call.abandoned, l.input, l.waiting = true, nil, false
	}
}

func (l *link) paired() bool { return l.plain.Calls && l.peer.status.input.hasCalls() }

func (l *link) canDeliver() bool {
	c := &l.call
	if c.conn == nil || c.peerEnded || c.abandoned || l.plain.Datagrams && l.plain.Listens && !c.replyTo.IsValid() {
		return false
	}
	return !c.broken || l.paired()
}

// wantsCall reports whether a TCP dial would have someone to talk to.
func (l *link) wantsCall() bool {
	switch input := l.peer.status.input; {
	case !l.queue.empty() && !l.queue.frontIsSpoiled():
		return true
	case !l.peer.up:
		return false
	case input == inputMute || !input.isEnd():
		return input != callIdle
	}
	return l.peer.acked != l.peer.status.call
}

// callOver reports whether a call whose input has ended has run its course.
func (l *link) callOver() bool {
	c := &l.call
	switch {
	case c.abandoned:
		return true
	case l.paired():
		return c.peerEnded && l.peer.status.acked == c.number
	}
	// A client that has only shut its sending side may be waiting for a reply.
	return c.peerEnded || c.broken || c.queued || !l.plain.Listens
}

// reviewCall passes on the peer's end of data, once all before it is out.
func (l *link) reviewCall() {
	c, p := &l.call, l.peer
	if p.status.input.isEnd() && p.acked != p.status.call && p.next >= p.statusAt && l.queue.empty() {
		switch {
		case !l.plain.Calls || p.status.input == inputMute:
			p.acked = p.status.call
		case c.conn != nil && !c.peerEnded && !c.abandoned:
			p.acked, c.peerEnded = p.status.call, true
			c.conn.CloseSend()
		}
	}
	switch {
	case c.peerEnded && p.status.leaving:
		l.abandonCall()
	case c.peerEnded && p.status.input == callClosed && p.acked == p.status.call,
		c.state == callEnded && c.queued && l.lingered():
		l.hangUp()
	}
}
