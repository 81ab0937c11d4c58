package session

import (
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/reorder"
)

const (
	// Without resending, a datagram that overtakes others waits this long for them,
	// or until maxOvertakers are waiting.
	ReorderWait   = 50 * time.Millisecond
	maxOvertakers = 512
	// maxEarlyPieces bounds the pieces that have come after a gap, and wait for it to be filled.
	maxEarlyPieces = 2 * recovery.MaxFramesInFlight
)

// A gapPolicy says what becomes of bytes that are missing.
type gapPolicy int

const (
	skipGaps    gapPolicy = iota // the wire keeps the order, so they are lost
	awaitLate                    // they may come a little late
	awaitResend                  // they will be sent again
)

// A receiveStream puts the plaintext of one run of the peer in order.
type receiveStream struct {
	run    int // counts the peer's runs from 1
	policy gapPolicy
	output *outputQueue
	events *eventQueue

	settled uint64 // all before this offset has left the output queue, or is reported lost
	next    uint64 // all before this offset has entered the output queue, or is reported lost
	highest uint64 // the peer is known to have sent this much
	queued  int    // this stream's bytes in the output queue
	early   reorder.Buffer
	damaged bool

	ackedEnd uint8 // the last of the run's connections whose end was passed on, or 0

	// Under awaitLate, what is still missing before giveUpTo is lost at giveUpAt.
	giveUpAt time.Time
	giveUpTo uint64
}

func (s *receiveStream) complete() bool { return s.next >= s.highest }

func (s *receiveStream) settleIfDrained() {
	if s.queued == 0 {
		s.settled = s.next
	}
}

// accept takes plaintext in any order, and reports false if it has come before. Plaintext
// that overruns the receive window is not kept, and so counts as missing.
func (s *receiveStream) accept(now time.Time, offset uint64, data []byte, receiveWindow int) (isNew bool) {
	end := offset + uint64(len(data))
	if end <= s.next {
		return false
	}
	isNew = true
	if !s.overruns(end, len(data), receiveWindow) {
		isNew = s.keep(offset, data)
	}
	s.sentUpTo(now, end)
	return isNew
}

// keep queues plaintext for output if its turn has come, and otherwise holds it until the
// gap before it is filled or given up. It reports false if the same bytes are already held.
func (s *receiveStream) keep(offset uint64, data []byte) (isNew bool) {
	if offset <= s.next || s.policy == skipGaps {
		s.skipTo(offset)
		s.deliver(offset, data)
		return true
	}
	if s.early.Len() >= maxEarlyPieces {
		return true
	}
	isNew = s.early.Put(offset, data)
	if s.policy == awaitLate && s.early.Len() > maxOvertakers {
		s.skipTo(s.early.Ranges()[0].From)
	}
	return isNew
}

func (s *receiveStream) overruns(end uint64, length, receiveWindow int) bool {
	if s.policy == awaitResend {
		return end > s.settled+uint64(receiveWindow)
	}
	return s.output.size+length > receiveWindow
}

// deliver queues the part of data that lies beyond next, where offset <= next.
func (s *receiveStream) deliver(offset uint64, data []byte) {
	if seen := s.next - offset; seen < uint64(len(data)) {
		s.output.push(s, data[seen:])
	}
}

// sentUpTo notes that the peer has sent all before an offset.
func (s *receiveStream) sentUpTo(now time.Time, offset uint64) {
	s.highest = max(s.highest, offset)
	if s.policy == skipGaps {
		s.skipTo(s.highest)
		return
	}
	s.skipTo(s.next)
	switch {
	case s.policy == awaitResend || s.complete():
		s.giveUpAt = time.Time{}
	case s.giveUpAt.IsZero():
		s.giveUpAt = now.Add(ReorderWait)
		s.giveUpTo = s.highest
	}
}

// advance gives up on the datagrams that are too late, and reports whether it did.
func (s *receiveStream) advance(now time.Time) bool {
	if s.giveUpAt.IsZero() || now.Before(s.giveUpAt) {
		return false
	}
	s.giveUpAt = time.Time{}
	s.skipTo(s.giveUpTo)
	s.sentUpTo(now, s.giveUpTo)
	return true
}

// skipTo reports what is missing before an offset as lost, and queues the early
// pieces whose turn has come.
func (s *receiveStream) skipTo(offset uint64) {
	for {
		at, data, ok := s.early.Pop(max(offset, s.next))
		if !ok {
			break
		}
		s.lose(at)
		s.deliver(at, data)
	}
	s.lose(offset)
}

func (s *receiveStream) lose(upTo uint64) {
	if upTo > s.next {
		s.events.addRange(Lost, s.next, upTo)
		s.next = upTo
		s.damaged = true
		s.settleIfDrained()
	}
}

// finish reports what is missing now that no more will come. A stream that was
// promised whole ends at its first gap.
func (s *receiveStream) finish() {
	if s.policy == awaitResend {
		s.early = reorder.Buffer{}
	}
	s.giveUpAt = time.Time{}
	s.skipTo(s.highest)
}

// describe puts what has arrived into an ack.
func (s *receiveStream) describe(a *recovery.Ack) {
	a.Received = append(a.Received[:0], reorder.Range{To: s.next})
	a.Extent = s.next
	if s.policy == awaitResend {
		early := s.early.Ranges()
		a.Received = append(a.Received, early[:min(len(early), maxControl/2)]...)
		a.Extent = s.highest
	}
}
