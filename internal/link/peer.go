package link

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

const (
	// A datagram that overtakes others waits this long for them, or until
	// maxEarly are waiting.
	reorderWait = 50 * time.Millisecond
	maxEarly    = 512
)

// A peer is one run of the other end, and the stream that it sends.
type peer struct {
	run      runID
	up       bool
	known    bool   // whether a status has come
	status   status // the latest
	statusAt uint64 // its offset

	next    uint64 // all before this offset is queued, or reported lost
	settled uint64 // all before this one has also left the queue
	told    uint64 // settled, as the peer was last told it
	queued  int
	acked   uint8
	damaged bool

	horizon uint64  // the peer is known to have sent this much
	early   []early // in order
	timer   *time.Timer
}

// An early frame came before its turn.
type early struct {
	offset  uint64
	payload []byte
}

func (p *peer) settleIfDrained() {
	if p.queued == 0 {
		p.settled = p.next
	}
}

// room is the window, but for a peer whose forerunner's bytes fill the queue.
func (l *link) room() int {
	if l.queue.size > l.peer.queued {
		return 0
	}
	return l.window
}

// accept takes plaintext of the peer's, in any order. It reports false for a
// repeat.
func (l *link) accept(offset uint64, payload []byte) bool {
	p := l.peer
	at, held := slices.BinarySearchFunc(p.early, offset, func(e early, offset uint64) int { return cmp.Compare(e.offset, offset) })
	switch {
	case offset < p.next || held:
		return false
	case l.queue.size+len(payload) > l.window:
		// The peer has overrun its window, and the frame is reported lost.
	case offset > p.next && l.wire.Datagrams:
		p.early = slices.Insert(p.early, at, early{offset, bytes.Clone(payload)})
		if len(p.early) > maxEarly {
			l.advance(p.early[0].offset)
		}
	default:
		l.advance(offset)
		l.queue.push(p, payload)
	}
	l.sentUpTo(offset + uint64(len(payload)))
	return true
}

// sentUpTo notes that the peer has sent all before an offset.
func (l *link) sentUpTo(offset uint64) {
	p := l.peer
	p.horizon = max(p.horizon, offset)
	if !l.wire.Datagrams {
		l.advance(p.horizon)
		return
	}
	l.advance(p.next)
	switch {
	case p.next < p.horizon && p.timer == nil:
		l.awaitLate(p.horizon)
	case p.next >= p.horizon && p.timer != nil:
		p.timer.Stop()
		p.timer = nil
	}
}

// awaitLate gives up, after a while, on what is missing before an offset.
func (l *link) awaitLate(offset uint64) {
	p := l.peer
	var timer *time.Timer
	timer = time.AfterFunc(reorderWait, func() {
		l.locked(func() {
			if l.peer == p && p.timer == timer {
				p.timer = nil
				l.advance(offset)
				l.sentUpTo(offset)
				l.review()
			}
		})
	})
	p.timer = timer
}

// advance reports what is missing before an offset as lost, and queues the
// early frames whose turn that brings.
func (l *link) advance(offset uint64) {
	p := l.peer
	for len(p.early) > 0 && p.early[0].offset <= max(offset, p.next) {
		if e := p.early[0]; e.offset >= p.next {
			l.lose(e.offset)
			l.queue.push(p, e.payload)
		}
		p.early = slices.Delete(p.early, 0, 1)
	}
	l.lose(offset)
}

func (l *link) lose(upTo uint64) {
	if p := l.peer; upTo > p.next {
		l.emitRange(Lost, p.next, upTo)
		p.next, p.damaged, l.idle = upTo, true, 0
		p.settleIfDrained()
	}
}
