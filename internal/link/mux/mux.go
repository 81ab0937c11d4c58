// Package mux carries many connections over one reliable byte stream. It does no I/O and
// reads no clock. docs/reference/link-protocol.md gives its messages byte for byte.
//
// It is our own because of what it must do on a line of 3 KB/s. A keystroke must not queue
// behind bulk data, so nothing is queued here in the order of sending: the caller asks for
// bytes only as the line can carry them, and each time the quietest connection goes first.
// Common multiplexers write to their stream as soon as a window allows, and yamux's
// smallest window is 256 KiB, which is over a minute of such a line.
package mux

import (
	"encoding/binary"
	"errors"
	"slices"
)

const (
	// MaxConnections is how many connections each end may have opened at once.
	MaxConnections = 128
	// MaxPerChannel is how many of those one channel takes, so that it cannot lock the others out.
	MaxPerChannel = 64

	// initialWindow is how far a sender may run ahead of a new connection's reader.
	initialWindow = 32 << 10
	// The window of a reader that keeps up doubles until it is maxWindow, as long as the
	// growth of all windows together stays within growthBudget.
	maxWindow    = 2 << 20
	growthBudget = 2 << 20
)

// Each message is its kind, the number of a connection, and a varint. A list and data are
// followed by as many bytes as the varint says.
const (
	kindList   = 0 // the sender's channels
	kindOpen   = 1 // the varint is an index into the receiver's list
	kindData   = 2
	kindCredit = 3 // the receiver may send so many more bytes
	kindEnd    = 4 // no more data follows
	kindClose  = 5 // the sender has done with the connection, and says no more of it

	// peerOpened is set in a connection's number if the other end has opened it. So the bit
	// flips between the sender of a message and its receiver.
	peerOpened = 0x80

	// dataHeaderSize is the most that the header of data takes.
	dataHeaderSize = 2 + 4
)

// A Mux is one end of the connections to one run of the peer. It is not safe for concurrent use.
type Mux struct {
	channels     []Channel
	peerChannels []Channel // nil until its list has come
	streams      [2 * MaxConnections]*Stream
	opened       [MaxChannels]int // by this end, and not yet closed by both
	unaccepted   []*Stream
	growth       int // of all windows
	losses       Losses
	cut          bool

	staged     []byte    // what Send has yet to give out of the latest message
	stagedData bool      // that message holds data, or the end of it
	buffer     []byte    // in which messages are staged
	signals    []*Stream // those that have a message due other than data
	scheduler  scheduler
	parser     parser
}

// Losses count the bytes that did not get from one program to the other.
type Losses struct {
	Unsent int // were written here, but the connection was closed before they were sent
	Unread int // arrived here, but the connection was closed before they were read
}

// New returns a Mux for channels that have passed Check.
func New(channels []Channel) *Mux {
	m := &Mux{channels: channels}
	list := encodeChannels(channels)
	m.staged = append(appendHeader(nil, kindList, 0, len(list)), list...)
	return m
}

func appendHeader(b []byte, kind, number byte, value int) []byte {
	return binary.AppendUvarint(append(b, kind, number), uint64(value))
}

// PeerChannels returns the peer's list, or nil if that has not come yet.
func (m *Mux) PeerChannels() []Channel { return m.peerChannels }

// Why Open fails.
var (
	ErrNoList      = errors.New("the peer has not named its channels yet")
	ErrBusy        = errors.New("too many connections are open")
	ErrMissing     = errors.New("the peer has no channel of that name")
	ErrNotAccepted = errors.New("the peer's channel of that name takes no connections")
)

// CanOpen returns the error that Open would. ErrNoList and ErrBusy may pass.
func (m *Mux) CanOpen(channel int) error {
	if m.peerChannels == nil {
		return ErrNoList
	}
	i := Find(m.peerChannels, m.channels[channel].Name)
	switch {
	case i < 0:
		return ErrMissing
	case !m.peerChannels[i].Role.Has(Accepts):
		return ErrNotAccepted
	case m.opened[channel] == MaxPerChannel || m.freeNumber() < 0:
		return ErrBusy
	}
	return nil
}

func (m *Mux) freeNumber() int { return slices.Index(m.streams[:MaxConnections], nil) }

// Open opens a connection on the channel with an index in this end's list. It may be
// written to at once, since the peer sends no reply to accept it.
func (m *Mux) Open(channel int) (*Stream, error) {
	if err := m.CanOpen(channel); err != nil {
		return nil, err
	}
	s := m.newStream(byte(m.freeNumber()), channel)
	s.openDue = true
	m.opened[channel]++
	m.update(s)
	return s, nil
}

func (m *Mux) newStream(number byte, channel int) *Stream {
	s := &Stream{mux: m, number: number, channel: channel, credit: initialWindow, window: initialWindow, peerCredit: initialWindow}
	m.streams[number] = s
	return s
}

// Accept returns the next connection that the peer has opened, or nil.
func (m *Mux) Accept() *Stream {
	if len(m.unaccepted) == 0 {
		return nil
	}
	s := m.unaccepted[0]
	m.unaccepted = slices.Delete(m.unaccepted, 0, 1)
	return s
}

// releaseIfClosed frees a connection's number once both ends have said their last.
func (m *Mux) releaseIfClosed(s *Stream) {
	if !s.closeSent || !s.peerClosed {
		return
	}
	m.streams[s.number] = nil
	m.growth -= s.window - initialWindow
	if s.number&peerOpened == 0 {
		m.opened[s.channel]--
	}
}

// Cut ends every connection, since the peer is gone. What has arrived can still be read.
// After it, only the Streams and TakeLosses may be used.
func (m *Mux) Cut() {
	m.cut = true
	for _, s := range m.streams {
		if s != nil {
			s.dropUnsent()
		}
	}
}

// TakeLosses returns the losses since its last call.
func (m *Mux) TakeLosses() Losses {
	losses := m.losses
	m.losses = Losses{}
	return losses
}

// HasData reports whether any data, or the end of any, has yet to be given out by Send.
func (m *Mux) HasData() bool {
	hasData := func(s *Stream) bool { return s != nil && (s.unsent.length > 0 || s.endIsDue() && !s.peerClosed) }
	return m.stagedData && len(m.staged) > 0 || slices.ContainsFunc(m.streams[:], hasData)
}

// Queued returns how many bytes of all connections wait to be sent.
func (m *Mux) Queued() (bytes int) {
	for _, s := range m.streams {
		if s != nil {
			bytes += s.unsent.length
		}
	}
	return bytes
}
