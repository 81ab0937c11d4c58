package link

import (
	"net/netip"
	"slices"

	"github.com/sssc/sssc/internal/frame"
	"github.com/sssc/sssc/internal/frame/codec"
	"github.com/sssc/sssc/internal/keys"
)

// sealed is the protocol of frames. handshake.go says whom it talks to,
// receive.go and send.go what it says, and this file when it is up and done.
type sealed struct {
	*link
	suite frame.Codec
	run   runID

	// invitation seals hellos and answers, under an id that no session has had.
	invitation frame.Sealer
	serial     uint32
	session    *session // or nil
	greeter    greeter

	origin    uint64 // see status
	confirmed uint64 // the input before this offset has arrived, or was reported
	farewell  bool   // whether a status has said that this end is leaving

	// What the wire has brought since the peer was last up.
	down     int // ticks
	evidence evidence
	hinted   evidence
}

// A session is a pair of ids, one of each end.
type session struct {
	sealer frame.Sealer
	remote frame.ID
	route  route          // its path is nil after the connection has closed
	latest frame.Position // of the peer's newest frame

	mutual   bool // the peer has taken the session too
	heard    bool // this end hears the peer on this route
	peerDeaf bool // the peer has not said the same
	silent   int  // ticks since a fresh frame
	lapsed   int  // ticks since the route was new, or worked both ways

	chained     bool // the next frame follows the last closely, and needs no restart
	statusDue   bool
	said        status
	saidAt      uint64 // its offset
	sinceStatus int    // ticks
}

// Evidence is the most telling thing that the wire has brought.
type evidence int

const (
	sawNothing evidence = iota + 1
	sawBytes
	sawEcho
	sawPeer
)

var hints = map[evidence]string{sawNothing: ReasonNothing, sawBytes: ReasonUnreadable, sawEcho: ReasonEcho, sawPeer: ReasonOneWay}

func newSealed(l *link, run runID) *sealed {
	s := &sealed{link: l, suite: keys.Must(codec.New(l.Key, sealedFormat)), run: run, evidence: sawNothing}
	s.invite()
	return s
}

func (s *sealed) saw(e evidence) { s.evidence = max(s.evidence, e) }

func (s *sealed) opened(p *path) func([]byte, netip.AddrPort) {
	p.sinceHello = beatTicks
	if s.session != nil && !s.wire.Listens {
		s.moveTo(route{path: p})
	}
	return s.newReceiver(p).receive
}

func (s *sealed) closed(p *path) {
	if n := s.session; n != nil && n.route.path == p {
		n.route, n.heard = route{}, false
	}
}

func (s *sealed) tick() {
	s.greeter.tick()
	if n := s.session; n != nil {
		n.silent++
		n.lapsed++
		n.sinceStatus++
		n.heard = n.heard && n.silent < silentTicks
		// Noise on an idle line must not cost the next frame.
		n.chained = n.chained && n.route.path != nil && n.route.sending
	}
	for _, p := range slices.Clone(s.paths) {
		p.unheard++
		p.sinceHello++
		// The far end of a silent TCP connection may be long gone.
		if p.unheard > silentTicks && s.wire.Calls {
			s.removePath(p)
		}
	}
	if s.peer.up {
		s.down, s.evidence, s.hinted = 0, sawNothing, 0
		return
	}
	// A peer that has just gone leaves evidence that explains nothing.
	if s.down++; s.down == 1 && s.session != nil {
		s.evidence = sawNothing
	}
	if s.down >= silentTicks && s.evidence > s.hinted && !s.peer.status.leaving {
		s.hinted = s.evidence
		s.emit(Event{Kind: NoPeer, Reason: hints[s.evidence]})
	}
}

// whyDown returns the reason why input must wait, or "".
func (s *sealed) whyDown() string {
	switch n := s.session; {
	case s.peer.status.leaving:
		return ReasonLeft
	case n != nil && n.silent >= silentTicks:
		return ReasonSilent
	case n == nil || !n.heard || n.route.broken:
		return ReasonClosed
	case n.peerDeaf:
		return ReasonOneWay
	}
	return ""
}

func (s *sealed) review() {
	reason := s.whyDown()
	switch {
	case s.peer.up == (reason == ""):
	case reason == "":
		s.emit(Event{Kind: PeerUp})
	case !s.leaving:
		s.emit(Event{Kind: PeerDown, Reason: reason})
	}
	s.peer.up = reason == ""
}

func (s *sealed) inputDone() bool {
	if s.session == nil {
		return false
	}
	p, own, silent := s.peer, s.call.state, s.session.silent
	passedOn := p.acked == p.status.call
	peerFinal, peerMute := passedOn && p.status.input == inputFinal, passedOn && p.status.input == inputMute
	switch {
	case peerFinal && (p.status.leaving || silent >= silentTicks && !s.waiting):
		return true
	case own == inputMute:
		return peerFinal || peerMute
	case own != inputFinal:
		return false
	case p.status.acked != s.call.number:
		return silent >= abandonTicks
	}
	return peerFinal || peerMute || p.status.leaving || s.lingered()
}

func (s *sealed) parted() bool {
	n := s.session
	if n == nil || n.route.path == nil || n.route.broken || n.silent >= silentTicks {
		return true
	}
	// A peer that has heard of the leaving no longer counts this end as heard.
	noticed := s.peer.status.leaving || n.peerDeaf && s.confirmed == s.sent
	return s.farewell && s.peer.told == s.peer.settled && !n.route.sending && noticed
}

func (s *sealed) close() {
	if s.session != nil {
		s.dropPeer(s.session.silent >= quietTicks+s.sinceLeft || s.session.route.path == nil && !s.farewell)
	}
}

// dropPeer reports what a run of the peer leaves open.
func (s *sealed) dropPeer(vanished bool) {
	p := s.peer
	s.advance(p.horizon)
	if p.timer != nil {
		p.timer.Stop()
	}
	ended := p.status.leaving || p.status.input == inputFinal || p.status.input == inputMute
	if p.status.cut || vanished && p.known && !ended {
		s.emit(Event{Kind: Truncated, Offset: int64(p.next)})
	}
	// Standard input is one whole, and a new peer must learn that it missed the start.
	if !s.plain.Once {
		s.origin = s.confirmed
	}
	s.emitRange(Unconfirmed, s.confirmed, s.sent)
	s.confirmed = s.sent
}
