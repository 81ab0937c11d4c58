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
// Taking a session uses up the id, and with it every answer made for it. The hello and the
// answer each carry an offer, from which secrecy.go derives the keys of the status.

// A session is a pair of ids, one of each end.
type session struct {
	sealer    frame.Sealer
	keys      sessionKeys
	expired   bool      // the keys have been dropped, so nothing more is sent or accepted
	heardAt   time.Time // when the peer's newest frame came
	hasStatus bool      // a status has come in this session
	local     frame.ID
	remote    frame.ID
	route     route          // its path is nil after the connection has closed
	latest    frame.Position // of the peer's newest frame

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
	offer   offer // of the hello
}

// takeUnusedID moves on to the next id, for hellos and answers.
func (e *sealedLink) takeUnusedID() {
	id := e.config.Run.id(e.serial)
	e.serial++
	e.unused = identity{id: id, sealer: e.codec.NewSealer(id), offer: offer{version: ownVersion, channels: e.config.Channels}}
	if !e.config.Key.HasFeedback() {
		e.unused.ephemeral = newEphemeralKey()
		e.unused.offer.publicKey = e.unused.ephemeral.PublicKey().Bytes()
	}
}

// binding returns what a frame must be bound to: an id of this end's, and after the
// handshake a secret too. It sees headers that have not verified, so it changes nothing.
func (e *sealedLink) binding(h frame.Header) []byte {
	kind := kindOf(h)
	switch {
	case kind == kindHello:
		return nil
	case kind == kindAnswer && e.inSession(h):
		return e.session.local[:]
	case kind == kindAnswer:
		return e.unused.id[:]
	case e.inSession(h):
		return e.session.keys.bindingOf(h)
	}
	if answered := e.unused.answeredKeys(h.Stream); answered != nil {
		return answered.receive
	}
	return e.unused.id[:]
}

func (e *sealedLink) inSession(h frame.Header) bool {
	return e.session != nil && !e.session.expired && h.Stream == e.session.remote
}

// agreesOnChannels reports whether the sender of an offer can be this end's peer. If only
// one end had channels, each would take the other's bytes for something that they are not.
func (e *sealedLink) agreesOnChannels(o offer) bool {
	if o.channels && !e.config.Channels {
		e.absence.saw(sawChannels)
	}
	if !o.channels && e.config.Channels {
		e.absence.saw(sawNoChannels)
	}
	return o.channels == e.config.Channels
}

func (e *sealedLink) offerIn(f frame.Frame) (offer, bool) {
	return parseOffer(f.Payload, len(e.unused.offer.publicKey))
}

// keysToBegin returns the keys of the session that an answer or a status would begin.
func (e *sealedLink) keysToBegin(f frame.Frame, st status) (sessionKeys, bool) {
	var o offer
	ok := true
	if kindOf(f.Header) == kindAnswer {
		o, ok = e.offerIn(f)
	} else if answered := e.unused.answeredKeys(f.Stream); answered != nil {
		return *answered, true
	} else {
		// The status has verified with no secret, and only versions 1 and 2 seal one so.
		o.version = st.version()
	}
	if !ok || !e.agreesOnChannels(o) {
		return sessionKeys{}, false
	}
	return e.unused.keysWith(e.config.Key, f.Stream, o)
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
		// The peer may still take this session up, so its id gets no second one. But once the
		// secrets are gone, a peer that never heard of the session has no other id to offer.
		isInUse := from == s.remote && !s.expired
		if !failed || isInUse {
			return false
		}
	}
	return !e.isLeaving() && e.allowsRoute(via)
}

func (e *sealedLink) onHello(f frame.Frame, via route) {
	e.absence.saw(sawPeer)
	o, ok := e.offerIn(f)
	// An end of this version gets an answer even if it disagrees, so that it can say why
	// there is no link. An earlier one would take the answer for a session.
	if !ok || !e.agreesOnChannels(o) && o.version < exchangeVersion {
		return
	}
	p := via.path
	if e.allowsNewSession(f.Stream, via) && len(p.answers) < MaxAnswers && e.limiter.admit(f.Header, via) {
		p.answers = append(p.answers, answer{f.Stream, via.address, o})
	}
}

// beginSession takes an answer or a status that is bound to the unused id, and
// reports whether it began a session.
func (e *sealedLink) beginSession(f frame.Frame, st status, via route) bool {
	// A status shows that its sender has given up the old session.
	isStatus := kindOf(f.Header) == kindStatus
	moved := isStatus && runOf(f.Stream) == e.peer.run
	if !e.allowsNewSession(f.Stream, via) && !(moved && e.allowsRoute(via)) {
		return false
	}
	keys, ok := e.keysToBegin(f, st)
	if !ok {
		return false
	}
	keys.sendSince = e.now
	if run := runOf(f.Stream); e.session == nil || run != e.peer.run {
		e.replacePeer(run, keys.version.capabilities())
	}
	old := e.session
	if old != nil && old.keys.changes {
		e.markScannersStale()
	}
	e.session = &session{
		sealer: e.unused.sealer, keys: keys, local: e.unused.id, remote: f.Stream,
		latest: f.Position, heardAt: e.now, mutual: isStatus,
	}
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
	return e.sealHandshake(wire, p, kindHello, ownVersion, nil)
}

func (e *sealedLink) sealAnswer(wire []byte, p *Path) ([]byte, netip.AddrPort) {
	a := p.answers[0]
	p.answers = p.answers[1:]
	// The exchange is made only now, so that the limit on answers bounds its cost.
	needsKeys := a.offer.version >= exchangeVersion && a.offer.channels == e.config.Channels
	if needsKeys && e.unused.answeredKeys(a.to) == nil {
		e.prepareKeysFor(a)
	}
	return e.sealHandshake(wire, p, kindAnswer, a.offer.version, a.to[:]), a.address
}

// prepareKeysFor keeps the keys of the session that an answer may lead to.
func (e *sealedLink) prepareKeysFor(a answer) {
	// An id must not outlive the keys of any of its answers. A peer that had taken that
	// answer would wait for this id for ever, and would refuse it a second session.
	if len(e.unused.answered) == RememberedHellos {
		e.takeUnusedID()
	}
	keys, ok := e.unused.keysWith(e.config.Key, a.to, a.offer)
	if ok {
		e.unused.answered = append(e.unused.answered, answeredHello{a.to, keys})
	}
}

// sealHandshake seals a hello or an answer, with this end's offer in the given version.
func (e *sealedLink) sealHandshake(wire []byte, p *Path, kind frame.Flags, v version, binding []byte) []byte {
	o := e.unused.offer
	o.version = v
	wire, _, err := e.unused.sealer.Seal(wire, o.encode(), kind|frame.Restart, binding)
	if err != nil {
		e.takeUnusedID()
		return e.sealHandshake(wire, p, kind, v, binding)
	}
	if s := e.session; s != nil && s.route.path == p {
		s.chained = false
		s.helloNext = false
	}
	return wire
}
