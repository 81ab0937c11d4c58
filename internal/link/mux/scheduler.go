package mux

import "slices"

// quantum is how many bytes each connection may send in a round.
const quantum = 512

// A scheduler says which connection sends next. It goes in rounds, in which each may send
// one quantum, so busy connections share the line equally. A connection that had nothing to
// send goes ahead of those that are waiting, as long as it has some of its quantum left.
type scheduler struct {
	round int
	ready []*Stream // have some of their quantum left, and go in this order
	quiet int       // how many at the front of ready have gone ahead of the others
	spent []*Stream // wait for the next round
}

// A turn is a connection's place in the scheduler.
type turn struct {
	scheduled bool
	round     int // in which it has last sent
	used      int // bytes in that round
}

func (q *scheduler) allowance(s *Stream) int {
	if s.turn.round != q.round {
		return quantum
	}
	return max(quantum-s.turn.used, 0)
}

func (q *scheduler) count() int { return len(q.ready) + len(q.spent) }

// update adds a connection that has something to send, and removes one that no longer has.
func (q *scheduler) update(s *Stream) {
	canSend := s.sendable() > 0
	if canSend == s.turn.scheduled {
		return
	}
	s.turn.scheduled = canSend
	switch {
	case !canSend:
		q.remove(s)
	case q.allowance(s) > 0:
		q.ready = slices.Insert(q.ready, q.quiet, s)
		q.quiet++
	default:
		q.spent = append(q.spent, s)
	}
}

func (q *scheduler) remove(s *Stream) {
	if i := slices.Index(q.spent, s); i >= 0 {
		q.spent = slices.Delete(q.spent, i, i+1)
		return
	}
	i := slices.Index(q.ready, s)
	q.ready = slices.Delete(q.ready, i, i+1)
	if i < q.quiet {
		q.quiet--
	}
}

// next returns the connection that sends next, and how many bytes it may, up to room.
// There must be one.
func (q *scheduler) next(room int) (s *Stream, n int) {
	if len(q.ready) == 0 {
		q.round++
		q.ready, q.spent = q.spent, q.ready
	}
	s = q.ready[0]
	n = min(s.sendable(), room)
	// A connection that has the line to itself saves headers.
	if q.count() > 1 {
		n = min(n, q.allowance(s))
	}
	s.turn.used = quantum - q.allowance(s) + n
	s.turn.round = q.round
	if q.allowance(s) == 0 {
		q.remove(s)
		q.spent = append(q.spent, s)
	}
	return s, n
}
