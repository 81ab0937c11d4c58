package mux

import "slices"

// update is called after every change to a connection, and queues what has become due.
func (m *Mux) update(s *Stream) {
	if m.cut {
		return
	}
	m.scheduler.update(s)
	hasSignal := s.openDue || s.creditIsDue() || s.endIsDue() || s.closeIsDue()
	if hasSignal && !s.signalled {
		s.signalled = true
		m.signals = append(m.signals, s)
	}
}

// WantsToSend reports whether Send may have something.
func (m *Mux) WantsToSend() bool {
	return len(m.staged) > 0 || len(m.signals) > 0 || m.scheduler.count() > 0
}

// Send fills p with the next bytes for the peer, and returns how many there are. Whatever it
// has given out can no longer be overtaken, so ask only for what the line will soon carry.
func (m *Mux) Send(p []byte) (n int) {
	for n < len(p) && m.WantsToSend() {
		if len(m.staged) == 0 {
			m.stage(len(p) - n)
		}
		copied := copy(p[n:], m.staged)
		m.staged = m.staged[copied:]
		n += copied
	}
	return n
}

// stage makes the next messages. Signals are short, and go before all data.
func (m *Mux) stage(room int) {
	if len(m.signals) > 0 {
		s := m.signals[0]
		m.signals = slices.Delete(m.signals, 0, 1)
		s.signalled = false
		m.stagedData = s.endIsDue()
		m.buffer = m.appendSignals(m.buffer[:0], s)
	} else {
		m.stagedData = true
		m.buffer = m.appendData(m.buffer[:0], room)
	}
	m.staged = m.buffer
}

func (m *Mux) appendData(b []byte, room int) []byte {
	// Data is worth its header only if there is some of it. What exceeds the room stays staged.
	const leastData = 64
	s, n := m.scheduler.next(max(room-dataHeaderSize, leastData))
	b = appendHeader(b, kindData, s.number, n)
	b = slices.Grow(b, n)[:len(b)+n]
	s.unsent.read(b[len(b)-n:])
	s.credit -= n
	m.update(s)
	return b
}

func (m *Mux) appendSignals(b []byte, s *Stream) []byte {
	if s.openDue {
		s.openDue = false
		b = appendHeader(b, kindOpen, s.number, Find(m.peerChannels, m.channels[s.channel].Name))
	}
	if s.creditIsDue() {
		credit := s.freed + m.growWindow(s)
		s.freed = 0
		s.peerCredit += credit
		b = appendHeader(b, kindCredit, s.number, credit)
	}
	if s.endIsDue() {
		s.endSent = true
		b = appendHeader(b, kindEnd, s.number, 0)
	}
	if s.closeIsDue() {
		s.closeSent = true
		b = appendHeader(b, kindClose, s.number, 0)
		m.releaseIfClosed(s)
	}
	return b
}

// growWindow widens the window of a reader that keeps up, and returns by how much.
func (m *Mux) growWindow(s *Stream) int {
	if s.closed || s.unread.length > s.window/4 {
		return 0
	}
	growth := min(s.window, maxWindow-s.window, growthBudget-m.growth)
	s.window += growth
	m.growth += growth
	return growth
}
