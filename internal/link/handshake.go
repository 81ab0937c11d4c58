package link

import (
	"net/netip"
	"slices"

	"github.com/sssc/sssc/internal/frame"
)

// The handshake, where x→y is a frame of id x whose tag is bound to id y:
//
//	hello  a        anyone can replay it, so it earns an answer and no more
//	answer b→a      a is unused, so its sender is alive: A takes the session
//	status a→b      b is unused, so B takes it too
//
// Taking a session uses up the id, and with it every answer made for it.

func (s *sealed) invite() {
	s.invitation = s.suite.NewSealer(s.run.id(s.serial))
	s.serial++
}

// addressee returns the id of this end's that a frame must be bound to, unless
// it is a hello.
func (s *sealed) addressee(h frame.Header) frame.ID {
	if s.session != nil && h.Stream == s.session.remote {
		return s.session.sealer.ID()
	}
	return s.invitation.ID()
}

// yields reports whether the live peer's claim to its route allows for another.
func (s *sealed) yields(to route) bool {
	n := s.session
	return n == nil || n.route == to || n.route.path == nil || n.lapsed >= quietTicks || s.peer.status.leaving
}

// welcomes reports whether a hello or an answer may lead to a new session. The
// present peer needs none until the old one has failed, or never got going.
func (s *sealed) welcomes(from frame.ID, via route) bool {
	if n := s.session; n != nil && runOf(from) == s.peer.run {
		failed := n.silent >= silentTicks || !n.mutual && n.silent >= beatTicks
		if !failed || from == n.remote {
			return false
		}
	}
	return !s.leaving && s.yields(via)
}

func (s *sealed) onHello(f frame.Frame, via route) {
	s.saw(sawPeer)
	if s.welcomes(f.Stream, via) && len(via.answers) < maxAnswers && s.greeter.admit(f.Header, via) {
		via.answers = append(via.answers, answer{f.Stream, via.address})
		via.due.Signal()
	}
}

// onInvited takes a frame that is bound to the invitation, and reports whether
// it began a session.
func (s *sealed) onInvited(f frame.Frame, via route) bool {
	// A status shows that its sender has given up the old session.
	moved := kindOf(f.Header) == kindStatus && runOf(f.Stream) == s.peer.run
	if kindOf(f.Header) == kindData || !s.welcomes(f.Stream, via) && !(moved && s.yields(via)) {
		return false
	}
	if run := runOf(f.Stream); s.session == nil || run != s.peer.run {
		s.replacePeer(run)
	}
	old := s.session
	s.session = &session{sealer: s.invitation, remote: f.Stream, latest: f.Position, mutual: kindOf(f.Header) == kindStatus}
	s.session.sealer.Resume(s.sent)
	s.invite()
	// An answer under the next id would start a second session across this one.
	for _, p := range s.paths {
		p.answers = nil
	}
	if old != nil {
		s.session.route = old.route
	}
	s.moveTo(via)
	s.session.heard, via.unheard = true, 0
	return true
}

func (s *sealed) replacePeer(run runID) {
	if s.session != nil {
		s.dropPeer(true)
		s.emit(Event{Kind: NewStream})
	}
	if s.call.peerEnded {
		s.abandonCall()
	}
	s.peer, s.idle = &peer{run: run}, 0
}

// moveTo puts the session on a route. Input waits until that works both ways.
func (s *sealed) moveTo(to route) {
	n := s.session
	if old := n.route.path; old != nil && old != to.path {
		s.removePath(old)
	}
	n.route, n.lapsed = to, 0
	n.heard, n.peerDeaf, n.chained, n.statusDue = false, true, false, true
	to.trusted = true
}

// An answer is due to the sender of a hello.
type answer struct {
	to      frame.ID
	address netip.AddrPort
}

const (
	maxAnswers = 8   // in a tick
	maxGreeted = 256 // ids remembered
	maxCopies  = 4   // routes on which one hello is answered
)

// A greeter limits answers. A recorded hello is answered a few times at most,
// so a flood of them cannot use up the answers that a live peer needs.
type greeter struct {
	spent   int       // in this tick
	greeted []greeted // the latest last
}

type greeted struct {
	id     frame.ID
	latest frame.Position
	via    route
	copies int
	spent  int // in this tick
}

func (g *greeter) tick() {
	g.spent = 0
	for i := range g.greeted {
		g.greeted[i].spent = 0
	}
}

// admit reports whether to answer a verified hello.
func (g *greeter) admit(h frame.Header, via route) bool {
	i := slices.IndexFunc(g.greeted, func(e greeted) bool { return e.id == h.Stream })
	if i < 0 {
		if len(g.greeted) == maxGreeted {
			g.greeted = slices.Delete(g.greeted, 0, 1)
		}
		i, g.greeted = len(g.greeted), append(g.greeted, greeted{id: h.Stream})
	}
	e := &g.greeted[i]
	order := h.Position.Compare(e.latest)
	if order > 0 {
		e.latest, e.via, e.copies = h.Position, route{}, 0
	}
	if order < 0 || e.via == via || e.copies == maxCopies {
		return false
	}
	// A hello that finds the tick's answers spent is used up all the same.
	e.via = via
	e.copies++
	if g.spent == maxAnswers || e.spent == maxCopies {
		return false
	}
	g.spent++
	e.spent++
	return true
}
