package mux

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// ErrProtocol is the error of Receive. The stream is authenticated, so it means a fault in
// the peer's program, or malice in a holder of the key.
var ErrProtocol = errors.New("the peer has broken the protocol of channels")

// A parser is the state of the message that is arriving.
type parser struct {
	header []byte
	left   int     // bytes of the body that are yet to come
	stream *Stream // whose data the body is, or nil for the list
	list   []byte
	err    error
}

// Receive takes the peer's next bytes. It never refuses any, since the peer sends only what
// it has credit for. After an error, every call returns that error.
func (m *Mux) Receive(p []byte) error {
	r := &m.parser
	for len(p) > 0 && r.err == nil {
		var err error
		if r.left > 0 {
			n := min(r.left, len(p))
			r.left -= n
			err = m.onBody(p[:n])
			p = p[n:]
		} else {
			r.header = append(r.header, p[0])
			p = p[1:]
			err = m.parseHeader()
		}
		if err != nil {
			r.err = fmt.Errorf("%w: %w", ErrProtocol, err)
		}
	}
	return r.err
}

// parseHeader acts on the header, if it is complete.
func (m *Mux) parseHeader() error {
	header := m.parser.header
	if len(header) < 3 {
		return nil
	}
	value, n := binary.Uvarint(header[2:])
	if n == 0 && len(header) < dataHeaderSize {
		return nil
	}
	if n <= 0 || value > maxWindow {
		return errors.New("a number is out of range")
	}
	m.parser.header = header[:0]
	kind, number := header[0], header[1]^peerOpened
	if (kind == kindList) != (m.peerChannels == nil) {
		return errors.New("its list of channels must come first, and once")
	}
	switch kind {
	case kindList:
		return m.onList(int(value))
	case kindOpen:
		return m.onOpen(number, int(value))
	}
	s := m.streams[number]
	if s == nil || s.openDue || s.peerClosed {
		return errors.New("a message is for a connection that is not open")
	}
	return m.onStreamMessage(s, kind, int(value))
}

func (m *Mux) onList(size int) error {
	if size == 0 || size > maxListSize {
		return errors.New("its list of channels is empty or too long")
	}
	m.parser.left = size
	return nil
}

func (m *Mux) onOpen(number byte, channel int) error {
	if number&peerOpened == 0 || m.streams[number] != nil {
		return errors.New("it opens a connection under a number that is not free")
	}
	if channel >= len(m.channels) || !m.channels[channel].Role.Has(Accepts) {
		return errors.New("it opens a connection on a channel that takes none")
	}
	m.unaccepted = append(m.unaccepted, m.newStream(number, channel))
	return nil
}

func (m *Mux) onStreamMessage(s *Stream, kind byte, value int) error {
	switch kind {
	case kindData:
		if s.peerEnded || value > s.peerCredit {
			return errors.New("it sends data after its end, or beyond its credit")
		}
		s.peerCredit -= value
		m.parser.stream = s
		m.parser.left = value
	case kindCredit:
		if s.credit+value > maxWindow {
			return errors.New("it gives too much credit")
		}
		s.credit += value
	case kindEnd:
		s.peerEnded = true
	case kindClose:
		s.peerClosed = true
		s.dropUnsent()
		m.releaseIfClosed(s)
	default:
		return fmt.Errorf("a message is of the unknown kind %d", kind)
	}
	m.update(s)
	return nil
}

func (m *Mux) onBody(piece []byte) error {
	s := m.parser.stream
	switch {
	case s == nil:
		return m.onListPiece(piece)
	case s.closed:
		s.discard(len(piece))
		m.update(s)
	default:
		s.unread.write(piece)
	}
	return nil
}

func (m *Mux) onListPiece(piece []byte) error {
	m.parser.list = append(m.parser.list, piece...)
	if m.parser.left > 0 {
		return nil
	}
	channels, err := parseChannels(m.parser.list)
	if err != nil {
		return err
	}
	m.peerChannels = channels
	return nil
}
