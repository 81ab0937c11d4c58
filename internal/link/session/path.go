package session

import (
	"net/netip"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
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

	scanner frame.Scanner
	unheard int // ticks since a new frame of the peer's came this way
	helloAt time.Time
	answers []answer
}

// Closed reports whether the End has done with the path, so that its connection
// should be closed.
func (p *Path) Closed() bool { return p.closed }

// Trusted reports whether the other end of the path has proved that it holds the key.
// Only such a path earns large buffers.
func (p *Path) Trusted() bool { return p.trusted }

// A route is where a peer is reached. The address is for a UDP listener.
type route struct {
	path    *Path
	address netip.AddrPort
}

// OpenPath adds a connection of the wire. For datagrams, socketBuffer is the size
// of the system's buffer for them, or 0 if that is unknown.
func (e *End) OpenPath(socketBuffer int) *Path {
	p := &Path{closed: e.closed, maxFrames: recovery.MaxFramesInFlight}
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
	if e.bare != nil {
		e.openBare(p)
	} else {
		p.scanner = e.codec.NewScanner(frame.ScanOptions{MaxPayload: maxControl, Binding: e.binding})
		if e.session != nil && !e.config.Wire.Listens {
			e.moveTo(route{path: p})
		}
	}
	e.updatePeerState()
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
	e.updatePeerState()
}

func (e *End) removePath(p *Path) {
	i := slices.Index(e.paths, p)
	if i < 0 {
		return
	}
	e.paths = slices.Delete(e.paths, i, i+1)
	*p = Path{closed: true} // Free its buffers, since the answerLimiter may still point to it.
	if s := e.session; s != nil && s.route.path == p {
		s.route = route{}
		s.heard = false
	}
	if e.bare != nil {
		e.closeBare()
	}
}

// BreakPath notes that a write has failed. What has arrived there is still taken.
func (e *End) BreakPath(p *Path) {
	p.broken = true
	p.sending = false
	e.updatePeerState()
}
