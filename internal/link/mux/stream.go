package mux

// A Stream is one connection. None of its methods waits.
type Stream struct {
	mux     *Mux
	number  byte
	channel int

	unsent queue
	credit int // how many more bytes the peer has room for
	turn   turn

	unread     queue
	window     int // the most that unread may come to hold
	peerCredit int // how many more bytes the peer may send
	freed      int // bytes that were read, and for which the peer has no new credit yet

	signalled             bool // it is in the Mux's signals
	openDue               bool
	ended, endSent        bool
	closed, closeSent     bool
	peerEnded, peerClosed bool
}

// Channel returns the index of the connection's channel in this end's list.
func (s *Stream) Channel() int { return s.channel }

// Unsent returns how many bytes have been written, and wait to be sent. The caller keeps
// that small.
func (s *Stream) Unsent() int { return s.unsent.length }

// Unread returns how many bytes wait to be read.
func (s *Stream) Unread() int { return s.unread.length }

// PeerEnded reports whether all of the peer's data has arrived.
func (s *Stream) PeerEnded() bool { return s.peerEnded }

// PeerClosed reports whether nothing more can pass, either way. Unless PeerEnded, the
// connection was reset.
func (s *Stream) PeerClosed() bool { return s.peerClosed || s.mux.cut }

// Write queues a copy of p. It must not be called after CloseWrite or Close, or when PeerClosed.
func (s *Stream) Write(p []byte) {
	s.unsent.write(p)
	s.mux.update(s)
}

// Read takes what has arrived, and returns how much that was.
func (s *Stream) Read(p []byte) int {
	n := s.unread.read(p)
	s.freed += n
	s.mux.update(s)
	return n
}

// CloseWrite tells the peer, after the data, that no more follows.
func (s *Stream) CloseWrite() {
	s.ended = true
	s.mux.update(s)
}

// Close has done with the connection. What was written is still sent. Unless CloseWrite
// came first, the peer then sees a reset.
func (s *Stream) Close() {
	s.closed = true
	s.discard(s.unread.length)
	s.unread.truncate(0)
	s.mux.update(s)
}

// Reset is Close, but it drops the data for which the peer has no room, and then the end of
// the data too. So the peer learns of it even if its reader has stopped for good.
func (s *Stream) Reset() {
	if excess := s.unsent.length - s.credit; excess > 0 {
		s.mux.losses.Unsent += excess
		s.unsent.truncate(s.credit)
		s.ended = false
	}
	s.Close()
}

// discard counts bytes that nobody will read. The peer gets credit for them all the same.
// Otherwise two ends that had both closed, each with data unsent, would wait for ever.
func (s *Stream) discard(n int) {
	s.mux.losses.Unread += n
	s.freed += n
}

func (s *Stream) dropUnsent() {
	s.mux.losses.Unsent += s.unsent.length
	s.unsent.truncate(0)
}

// sendable returns how many bytes may be sent now.
func (s *Stream) sendable() int { return min(s.unsent.length, s.credit) }

func (s *Stream) creditIsDue() bool {
	return s.freed >= s.window/2 && !s.peerEnded && !s.peerClosed && !s.closeSent
}

func (s *Stream) endIsDue() bool {
	return s.ended && !s.endSent && !s.closeSent && s.unsent.length == 0
}

func (s *Stream) closeIsDue() bool { return s.closed && !s.closeSent && s.unsent.length == 0 }
