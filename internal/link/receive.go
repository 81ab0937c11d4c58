package link

import (
	"net/netip"

	"github.com/sssc/sssc/internal/frame"
)

// maxControl is the longest payload of a connection that has not shown the
// key, and so about all that is kept of its bytes.
const maxControl = 256

// A receiver finds the frames on one path. Nothing leaves it but verified ones.
type receiver struct {
	*sealed
	path    *path
	scanner frame.Scanner
	bound   frame.ID // the id that the scanner last tried a frame against
}

func (s *sealed) newReceiver(p *path) *receiver {
	r := &receiver{sealed: s, path: p}
	r.scanner = s.suite.NewScanner(frame.ScanOptions{MaxPayload: maxControl, Binding: r.binding})
	return r
}

// binding takes the mutex.
func (r *receiver) binding(h frame.Header) []byte {
	if kindOf(h) == kindHello {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.bound = r.addressee(h)
	return r.bound[:]
}

// receive takes the mutex.
func (r *receiver) receive(wire []byte, from netip.AddrPort) {
	if r.wire.Datagrams {
		r.scanner.Reset(0)
	}
	r.locked(r.resize)
	r.scanner.Feed(wire)
	for f, ok := r.scanner.Next(); ok; f, ok = r.scanner.Next() {
		r.mu.Lock()
		r.onFrame(f, route{r.path, from})
		r.resize()
		r.mu.Unlock()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.saw(sawBytes)
	if !r.queue.empty() {
		r.queue.ready.Signal()
		if r.call.conn == nil {
			r.changed.Broadcast()
		}
	}
}

func (r *receiver) resize() {
	if r.path.trusted {
		r.scanner.SetMaxPayload(frame.MaxPayload)
	}
}

func (r *receiver) onFrame(f frame.Frame, via route) {
	kind := kindOf(f.Header)
	status, isStatus := parseStatus(f.Payload)
	isStatus = isStatus && kind == kindStatus
	switch {
	case r.stopped || via.closed || f.Version != frame.Version:
	case runOf(f.Stream) == r.run:
		r.saw(sawEcho)
	case kind == kindHello:
		r.onHello(f, via)
	case r.bound != r.addressee(f.Header): // the session changed while the tag was checked
	case kind != kindData && kind != kindAnswer && !isStatus: // from a later version
	case r.bound == r.invitation.ID():
		if r.onInvited(f, via) && isStatus {
			r.onStatus(status, f.Offset)
		}
		r.link.review()
	case r.follows(f, via):
		r.onSessionFrame(f, status, isStatus)
	}
}

// follows reports whether a frame of the session came by its route, and moves
// the session if the route has failed and the frame shows a better one.
func (s *sealed) follows(f frame.Frame, via route) bool {
	n := s.session
	if via == n.route {
		return true
	}
	// If the peer's latest frame says that the route does not reach it, and has
	// just come this way as well, then the route was someone's faster copy.
	order := f.Position.Compare(n.latest)
	outrun := order == 0 && n.silent <= 1 && s.peer.status.deaf && !s.peer.status.leaving && kindOf(f.Header) == kindStatus
	if !s.yields(via) || order <= 0 && !outrun {
		return false
	}
	s.moveTo(via)
	s.link.review()
	return true
}

func (s *sealed) onSessionFrame(f frame.Frame, status status, isStatus bool) {
	n, isData := s.session, kindOf(f.Header) == kindData
	if f.Skipped > 0 && s.peer.up && f.Offset == s.peer.next {
		s.emit(Event{Kind: Noise, Length: f.Skipped})
	}
	fresh, wasUp := f.Position.Compare(n.latest) > 0, s.peer.up
	if fresh {
		n.latest, n.silent, n.route.unheard, n.mutual = f.Position, 0, 0, true
		n.heard = !s.peer.status.leaving
		s.saw(sawPeer)
	}
	switch {
	case isData && f.Length > 0:
		if !s.accept(f.Offset, f.Payload) {
			s.emit(Event{Kind: Repeat, Offset: int64(f.Offset), Length: int64(f.Length)})
		}
	case isData && fresh && f.Offset == s.peer.next && len(s.queue.chunks) < s.window:
		s.queue.push(s.peer, nil) // an empty datagram
	case isStatus && fresh:
		s.onStatus(status, f.Offset)
	}
	if isData && fresh { // which only an end that hears its peer sends
		n.lapsed, n.peerDeaf = 0, !s.peer.known
	}
	if fresh && (!isData || !wasUp) {
		s.link.review()
	}
}

func (s *sealed) onStatus(status status, offset uint64) {
	n, p := s.session, s.peer
	if status.damaged && !p.status.damaged {
		s.emit(Event{Kind: PeerLost})
	}
	if !p.known {
		s.meet(status)
	}
	if status.acked != p.status.acked {
		s.idle = 0 // a reply could not begin before the request had arrived
	}
	p.known, p.status, p.statusAt = true, status, offset
	s.sentUpTo(offset)
	s.confirmed = max(s.confirmed, min(status.settled, s.sent))
	if n.peerDeaf = status.deaf; !status.deaf {
		n.lapsed = 0
	}
	if status.leaving {
		n.heard = false
	}
	if (status.deaf || status.leaving) && !s.leaving {
		n.statusDue = true
	}
}

// meet takes the first status of a run of the peer.
func (s *sealed) meet(first status) {
	s.peer.next = max(s.peer.next, first.origin)
	s.peer.settleIfDrained()
	// What this end dialled for one run's client is not for the next run's.
	if first.input.hasCalls() && s.plain.Calls && !s.plain.Listens {
		s.abandonCall()
		s.queue.spoil()
	}
}
