package link

import (
	"net/netip"
	"slices"

	"github.com/sssc/sssc/internal/frame"
)

// bulkStatusGap is how much data may put off a routine status. On a slow line,
// one each beat would take a large share.
const bulkStatusGap = 16 << 10

func (s *sealed) compose(p *path) (to netip.AddrPort, ok bool) {
	n := s.session
	onRoute := n != nil && n.route.path == p
	p.buffer = p.buffer[:0]
	if onRoute {
		to = n.route.address
	}
	size, canSend := 0, false
	if onRoute {
		size, canSend = s.sendable()
	}
	switch {
	case len(p.answers) > 0:
		a := p.answers[0]
		p.answers = slices.Delete(p.answers, 0, 1)
		s.sealHandshake(p, kindAnswer, a.to[:])
		return a.address, true
	case onRoute && s.needsStatus(canSend):
		s.sealStatus(p)
	case s.needsHello(p, onRoute):
		p.sinceHello = 0
		s.sealHandshake(p, kindHello, nil)
	case canSend:
		s.sealData(p, size)
	default:
		return to, false
	}
	return to, true
}

// sendable returns how much input the next Send may carry.
func (s *sealed) sendable() (size int, ok bool) {
	if !s.waiting || !s.peer.up || s.leaving {
		return 0, false
	}
	size = min(len(s.input), s.batch)
	if s.plain.Datagrams {
		size = min(size, s.frame)
	}
	status := s.peer.status
	limit := status.settled + uint64(status.room)
	if limit >= s.sent+uint64(size) {
		return size, true
	}
	// Short frames waste the wire, so wait for a whole one if it can ever fit.
	if size = int(max(limit, s.sent) - s.sent); int64(s.frame) <= int64(status.room) || s.confirmed < s.sent {
		size -= size % s.frame
	}
	return size, size > 0
}

func (s *sealed) status() status {
	p := s.peer
	return status{
		origin:  s.origin,
		settled: p.settled,
		room:    uint32(s.room()),
		input:   s.call.state,
		call:    s.call.number,
		acked:   p.acked,
		deaf:    !s.session.heard || !p.known,
		leaving: s.leaving,
		damaged: p.damaged,
		cut:     s.leaving && s.hasUnsent(),
		accepts: s.plain.Calls && s.plain.Listens,
	}
}

func (s *sealed) needsStatus(canSend bool) bool {
	n, now := s.session, s.status()
	progress := now.settled - n.said.settled
	now.settled = n.said.settled
	parting := s.leaving || s.peer.status.leaving
	switch {
	case n.statusDue || now != n.said || progress >= uint64(s.window/4):
		return true
	case parting && progress > 0 && s.queue.empty():
		return true
	case s.peer.status.leaving:
		return false
	case canSend:
		return n.sinceStatus >= beatTicks && s.sent-n.saidAt >= bulkStatusGap
	case s.waiting && s.wire.Datagrams && s.sent > n.saidAt:
		return true // the window is full, perhaps of lost datagrams
	case !s.peer.up || parting || now.input.isEnd() && s.peer.status.acked != now.call:
		return n.sinceStatus >= s.retryTicks()
	}
	return n.sinceStatus >= beatTicks
}

// retryTicks slows the calling down once the peer has been away for a while.
func (s *sealed) retryTicks() int {
	if s.down >= silentTicks {
		return beatTicks
	}
	return 1
}

func (s *sealed) needsHello(p *path, onRoute bool) bool {
	n := s.session
	switch {
	case s.leaving || p.sinceHello < s.retryTicks():
		return false
	case s.wire.Listens && s.wire.Datagrams:
		return false // whoever wants this end will call it
	}
	return n == nil || !onRoute && n.route.path == nil || n.silent >= quietTicks || !n.heard && (onRoute || s.peer.status.leaving)
}

func (s *sealed) sealHandshake(p *path, kind frame.Flags, binding []byte) {
	var err error
	if p.buffer, _, err = s.invitation.Seal(p.buffer, nil, kind|frame.Restart, binding); err != nil {
		s.invite()
		s.sealHandshake(p, kind, binding)
	}
	if n := s.session; n != nil && n.route.path == p {
		n.chained = false
	}
}

func (s *sealed) sealStatus(p *path) {
	n, now := s.session, s.status()
	// Only amid data is the wire too dear for a restart, before or after.
	_, amidData := s.sendable()
	n.chained = n.chained && amidData
	var payload [statusSize]byte
	s.seal(p, now.append(payload[:0]), kindStatus)
	n.chained = amidData
	n.said, n.saidAt, n.sinceStatus, n.statusDue = now, s.sent, 0, false
	s.peer.told, s.farewell = now.settled, s.leaving
}

// seal appends one frame of the session, and returns how much it holds.
func (s *sealed) seal(p *path, payload []byte, flags frame.Flags) (held int) {
	n := s.session
	if !n.chained || s.wire.Datagrams {
		flags |= frame.Restart
	}
	var err error
	if p.buffer, held, err = n.sealer.Seal(p.buffer, payload, flags, n.remote[:]); err != nil {
		s.fail(err)
	}
	n.chained = true
	return held
}

func (s *sealed) sealData(p *path, size int) {
	n := s.session
	if s.wire.Datagrams || s.plain.Datagrams {
		s.take(s.seal(p, s.input[:size], kindData))
		return
	}
	if !n.chained {
		n.sealer.Unchain()
	}
	n.chained = true
	if p.fork == nil {
		p.fork = s.suite.NewSealer(n.sealer.ID())
	}
	n.sealer.Fork(p.fork, size)
	s.lend(size, func(input []byte) { p.buffer = p.fork.SealAll(p.buffer, input, s.frame, 0, n.remote[:]) })
	n.sealer.Join(p.fork)
}
