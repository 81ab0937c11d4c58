package session

import (
	"net/netip"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
)

// The handshake, where x→y is a frame of id x whose tag is bound to id y:
//
//	hello  a        anyone can replay it, so it earns an answer and no more
//	answer b→a      a is unused, so its sender is alive: A takes the session
//	status a→b      b is unused, so B takes it too
//
// Taking a session uses up the id, and with it every answer made for it.

// A session is a pair of ids, one of each end.
type session struct {
	sealer frame.Sealer
	local  frame.ID
	remote frame.ID
	route  route          // its path is nil after the connection has closed
	latest frame.Position // of the peer's newest frame

	mutual   bool // the peer has taken the session too
	heard    bool // this end hears the peer on this route
	peerDeaf bool // the peer has not said the same
	silent   int  // ticks since a new frame of the peer's
	lapsed   int  // ticks since the route was new, or worked both ways

	chained     bool   // the next frame follows the last closely, and needs no restart
	statusDue   bool   // a status must go even if nothing in it has changed
	said        status // the last status that was sent
	saidAt      uint64 // the offset of that status
	sinceStatus int    // ticks since that status
	sinceFrame  int    // ticks since any frame was sent
	helloNext   bool   // on a half-duplex line hellos and statuses alternate, and a hello is next
}

// An answer is due to the sender of a hello.
type answer struct {
	to      frame.ID
	address netip.AddrPort
	version version
}

// takeUnusedID moves on to the next id, for hellos and answers.
func (e *sealedLink) takeUnusedID() {
	e.unusedID = e.config.Run.id(e.serial)
	e.unused = e.codec.NewSealer(e.unusedID)
	e.serial++
}

// binding returns the id of this end's that a frame must be bound to. It sees
// headers that have not verified, so it changes nothing.
func (e *sealedLink) binding(h frame.Header) []byte {
	switch {
	case kindOf(h) == kindHello:
		return nil
	case e.inSession(h):
		return e.session.local[:]
	}
	return e.unusedID[:]
}

func (e *sealedLink) inSession(h frame.Header) bool {
	return e.session != nil && h.Stream == e.session.remote
}

// allowsRoute reports whether a route may get an answer or the session. The live peer keeps
// its own route against all others until that has closed or stopped working, or it has left.
func (e *sealedLink) allowsRoute(to route) bool {
	s := e.session
	return s == nil || s.route == to || s.route.path == nil || s.lapsed >= QuietTicks || e.peer.status.leaving
}

// allowsNewSession reports whether a hello or an answer may lead to a new session. The
// present run of the peer gets one only if its session has failed, or never got going.
func (e *sealedLink) allowsNewSession(from frame.ID, via route) bool {
	if s := e.session; s != nil && runOf(from) == e.peer.run {
		failed := s.silent >= SilentTicks || !s.mutual && s.silent >= beatTicks
		if !failed || from == s.remote {
			return false
		}
	}
	return !e.isLeaving() && e.allowsRoute(via)
}

func (e *sealedLink) onHello(f frame.Frame, via route) {
	e.absence.saw(sawPeer)
	if p := via.path; e.allowsNewSession(f.Stream, via) && len(p.answers) < MaxAnswers && e.limiter.admit(f.Header, via) {
		p.answers = append(p.answers, answer{f.Stream, via.address, versionOffered(f.Payload)})
	}
}

// beginSession takes an answer or a status that is bound to the unused id, and
// reports whether it began a session.
func (e *sealedLink) beginSession(f frame.Frame, via route, v version) bool {
	// A status shows that its sender has given up the old session.
	isStatus := kindOf(f.Header) == kindStatus
	moved := isStatus && runOf(f.Stream) == e.peer.run
	if !e.allowsNewSession(f.Stream, via) && !(moved && e.allowsRoute(via)) {
		return false
	}
	if run := runOf(f.Stream); e.session == nil || run != e.peer.run {
		e.replacePeer(run, v.capabilities())
	}
	old := e.session
	e.session = &session{sealer: e.unused, local: e.unusedID, remote: f.Stream, latest: f.Position, mutual: isStatus}
	e.takeUnusedID()
	e.peer.sender.OnNewSession()
	e.peer.acks.OnFrame(e.now, e.codec.WireSize(f.Length, f.Flags), 0, true, false)
	// An answer under the next id would start a second session across this one.
	for _, p := range e.paths {
		p.answers = nil
	}
	if old != nil {
		e.session.route = old.route
	}
	e.moveTo(via)
	e.session.heard = true
	via.path.unheard = 0
	return true
}

// moveTo puts the session on a route. Input waits until that works both ways.
func (e *sealedLink) moveTo(to route) {
	s := e.session
	if old := s.route.path; old != nil && old != to.path {
		e.closePath(old)
	}
	s.route = to
	s.lapsed = 0
	s.heard = false
	s.peerDeaf = true
	s.chained = false
	s.statusDue = true
	to.path.trusted = true
	to.path.scanner.SetMaxPayload(frame.MaxPayload)
}

// acceptRoute reports whether to take a frame of the session that came by a route. If that
// is not the session's route, and the session's route has failed, the session moves to it.
func (e *sealedLink) acceptRoute(f frame.Frame, via route) bool {
	s := e.session
	if via == s.route {
		return true
	}
	// A stranger can capture the route by relaying the peer's frames faster than the peer
	// sends them. Then the peer's latest status says that it hears nothing, and the same
	// status arrives a second time, by the true route.
	order := f.Position.Compare(s.latest)
	outrun := order == 0 && s.silent <= 1 && e.peer.status.deaf && !e.peer.status.leaving && kindOf(f.Header) == kindStatus
	if !e.allowsRoute(via) || order <= 0 && !outrun {
		return false
	}
	e.moveTo(via)
	e.updatePeerState()
	return true
}

// wantsHello reports whether a path should carry hellos, each in its time.
func (e *sealedLink) wantsHello(p *Path) bool {
	s := e.session
	switch {
	case e.isLeaving():
		return false
	case e.config.Wire.Listens && e.config.Wire.Datagrams:
		return false // A UDP listener has no address to send a hello to.
	case s == nil || s.route.path == nil || s.silent >= QuietTicks:
		return true
	}
	return !s.heard && (s.route.path == p || e.peer.status.leaving)
}

func (e *sealedLink) sealHello(wire []byte, p *Path) []byte {
	// Without jitter, two ends whose hellos once collided would do so for ever.
	interval := time.Duration(e.retryTicks()) * e.tick()
	p.helloAt = e.now.Add(interval*3/4 + e.jitter(interval/2))
	return e.sealHandshake(wire, p, kindHello, ownVersion.offer(), nil)
}

func (e *sealedLink) sealAnswer(wire []byte, p *Path) ([]byte, netip.AddrPort) {
	a := p.answers[0]
	p.answers = p.answers[1:]
	return e.sealHandshake(wire, p, kindAnswer, a.version.offer(), a.to[:]), a.address
}

func (e *sealedLink) sealHandshake(wire []byte, p *Path, kind frame.Flags, payload, binding []byte) []byte {
	wire, _, err := e.unused.Seal(wire, payload, kind|frame.Restart, binding)
	if err != nil {
		e.takeUnusedID()
		return e.sealHandshake(wire, p, kind, payload, binding)
	}
	if s := e.session; s != nil && s.route.path == p {
		s.chained = false
		s.helloNext = false
	}
	return wire
}
