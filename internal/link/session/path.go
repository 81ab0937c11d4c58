package session

import (
	"net/netip"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/wire/linecode"
)

const (
	// MaxPaths bounds a TCP listener's connections, the peer's included.
	MaxPaths = 32

	// datagramCharge is the most that Linux counts against a socket's buffer for
	// one of the link's datagrams. It is 768 even for an empty one.
	datagramCharge = 2304
	// usualSocketBuffer is that buffer by default.
	usualSocketBuffer = 212_992
)

// A Path is one connection of the wire.
type Path struct {
	closed    bool
	broken    bool // a write has failed
	sending   bool // between Send and Sent
	trusted   bool
	maxFrames int // that the system holds for this end to read

	sendingFor   int // ticks for which the present write has lasted
	decoder      linecode.Decoder
	detector     linecode.Detector // for a wire that should have no line code
	scanner      frame.Scanner
	staleScanner bool // it may keep keys that the session has dropped
	unheard      int  // ticks since a new frame of the peer's came this way
	helloAt      time.Time
	answers      []answer
}

// Closed reports whether the End has done with the path, so that its connection
// should be closed.
func (p *Path) Closed() bool { return p.closed }

// Trusted reports whether the other end of the path has proved that it holds the key.
// Only such a path earns large buffers.
func (p *Path) Trusted() bool { return p.trusted }

// isBlocked reports whether the wire has stopped taking bytes, as a serial port does
// while its CTS line is low.
func (p *Path) isBlocked() bool { return p.sending && p.sendingFor >= blockedTicks }

// A route is where a peer is reached. The address is for a UDP listener.
type route struct {
	path    *Path
	address netip.AddrPort
}

// OpenPath adds a connection of the wire. For datagrams, socketBuffer is the size
// of the system's buffer for them, or 0 if that is unknown.
func (e *End) OpenPath(socketBuffer int) *Path {
	p := &Path{closed: e.Closed(), maxFrames: recovery.MaxFramesInFlight}
	if e.config.Wire.Datagrams {
		p.maxFrames = datagramsIn(socketBuffer)
	}
	if p.closed {
		return p
	}
	if len(e.paths) == MaxPaths {
		e.ClosePath(e.paths[max(0, slices.IndexFunc(e.paths, func(p *Path) bool { return !p.trusted }))])
	}
	e.paths = append(e.paths, p)
	e.protocol.onPathOpened(p)
	e.protocol.updatePeerState()
	return p
}

// datagramsIn returns how many datagrams surely fit a socket's buffer. Linux frees
// what was read a quarter of the buffer at a time.
func datagramsIn(socketBuffer int) int {
	if socketBuffer <= 0 {
		socketBuffer = usualSocketBuffer
	}
	return min(max(socketBuffer/datagramCharge*2/3, 2), recovery.MaxFramesInFlight)
}

// ClosePath removes a path whose connection has ended.
func (e *End) ClosePath(p *Path) {
	e.removePath(p)
	e.protocol.updatePeerState()
}

func (e *End) removePath(p *Path) {
	if e.forgetPath(p) {
		e.protocol.onPathClosed(p)
	}
}

// forgetPath closes a path, and reports whether it was open.
func (c *core) forgetPath(p *Path) bool {
	i := slices.Index(c.paths, p)
	if i < 0 {
		return false
	}
	c.paths = slices.Delete(c.paths, i, i+1)
	*p = Path{closed: true} // Free its buffers, since the answerLimiter may still point to it.
	return true
}

// BreakPath notes that a write has failed. What has arrived there is still taken.
func (e *End) BreakPath(p *Path) {
	p.broken = true
	p.sending = false
	e.protocol.updatePeerState()
}

// CanReceive reports whether the wire should be read.
func (e *End) CanReceive() bool { return e.protocol.canReceive() }

// Receive takes what has arrived on a path. Only a UDP listener gives an address.
// It may overwrite wire.
func (e *End) Receive(p *Path, wire []byte, from netip.AddrPort) {
	if p.closed {
		return
	}
	e.protocol.onActivity(p, wire)
	wire = e.decodeLine(p, wire)
	if len(wire) > 0 {
		e.protocol.receive(p, wire, from)
	}
}

// WantsToSend reports whether Send has something for a path.
func (e *End) WantsToSend(p *Path) bool {
	isFree := !p.closed && !p.broken && !p.sending
	return isFree && e.ceiling.Allows(e.now) && e.protocol.wantsToSend(p)
}

// Send returns what is due on a path, in buffer if that is large enough. It is one
// write, or one datagram. The path gets nothing more until Sent.
func (e *End) Send(p *Path, buffer []byte) (wire []byte, to netip.AddrPort, ok bool) {
	if !e.WantsToSend(p) {
		return buffer[:0], to, false
	}
	wire, to = e.protocol.send(p, buffer[:0])
	wire = e.encodeLine(wire)
	p.sending = true
	p.sendingFor = 0
	e.ceiling.OnSent(e.now, len(wire), e.config.Rate)
	return wire, to, true
}

// Sent notes that what Send returned has been written.
func (e *End) Sent(p *Path) {
	p.sending = false
	if e.isLeaving() {
		e.changes++
	}
}

// Busy reports whether anything that Send returned is still being written.
func (c *core) Busy() bool {
	return slices.ContainsFunc(c.paths, func(p *Path) bool { return p.sending })
}

// ControlsQueue reports whether the End keeps the line's queue short by itself, so
// that a write need not wait until its bytes have left the port.
func (e *End) ControlsQueue() bool {
	peer := e.Peer()
	return peer.Acknowledges && peer.Up && !e.isLeaving()
}

// batchSize returns the most plaintext for one Send, in whole frames. allowed is the
// protocol's own limit, and rate is that of the line or 0.
func (c *core) batchSize(frameSize, allowed int, rate float64) int {
	if c.config.Wire.Datagrams {
		return frameSize
	}
	size := min(BulkBatch, allowed, c.ceiling.Budget(c.now, c.config.Rate))
	if rate > 0 {
		size = min(size, recovery.BytesIn(c.baseTick, rate)) // A status must not wait long for the batch to leave.
	}
	return wholeFrames(size, frameSize)
}
