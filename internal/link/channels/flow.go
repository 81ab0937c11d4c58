package channels

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/sssc/sssc/internal/link/mux"
	"github.com/sssc/sssc/internal/link/session"
)

// The most that waits for the reader of a Flow. Beyond it, the oldest are dropped.
const (
	maxUnreadBytes     = 128 << 10
	maxUnreadDatagrams = 1024
)

// ErrTooLong is the error of a write of over session.MaxFlowDatagram bytes.
var ErrTooLong = fmt.Errorf("link: a message on a channel holds at most %d bytes", session.MaxFlowDatagram)

// A Flow is a channel of datagrams. It is a net.Conn, whose methods take the mutex. It
// carries on when the peer restarts.
type Flow struct {
	handle
	unread [][]byte
	size   int
}

var _ net.Conn = (*Flow)(nil)

func (f *Flow) deliver(datagram []byte) {
	f.unread = append(f.unread, datagram)
	f.size += len(datagram)
	for len(f.unread) > maxUnreadDatagrams || f.size > maxUnreadBytes || f.closed && len(f.unread) > 0 {
		f.hub.end.ReportBounce(len(f.take()))
	}
}

func (f *Flow) take() []byte {
	datagram := f.unread[0]
	f.unread[0] = nil
	f.unread = f.unread[1:]
	f.size -= len(datagram)
	return datagram
}

// Read returns the next datagram. If p is too short, it returns the start and io.ErrShortBuffer.
func (f *Flow) Read(p []byte) (int, error) {
	f.hub.transport.Lock()
	defer f.hub.transport.Unlock()
	// Datagrams still arrive while this end says goodbye, so reading goes on until the close.
	err := f.await(&f.readDeadline, func() bool { return len(f.unread) > 0 || f.hub.end.Closed() })
	if err != nil {
		return 0, err
	}
	if len(f.unread) == 0 {
		return 0, f.hub.stopped
	}
	datagram := f.take()
	if len(datagram) > len(p) {
		return copy(p, datagram), io.ErrShortBuffer
	}
	return copy(p, datagram), nil
}

// Write sends p as one datagram. It waits for the first peer. Later, a datagram for which
// there is no peer is dropped and reported, so that none is sent late.
func (f *Flow) Write(p []byte) (int, error) {
	if len(p) > session.MaxFlowDatagram {
		return 0, ErrTooLong
	}
	h := f.hub
	h.transport.Lock()
	defer h.transport.Unlock()
	err := f.await(&f.writeDeadline, func() bool {
		index, _, found := h.peerChannel(f.channel)
		return h.stopped != nil || h.hasPaired && (!found || h.end.FlowHasRoom(index))
	})
	if err := cmp.Or(err, h.stopped); err != nil {
		return 0, err
	}
	index, role, found := h.peerChannel(f.channel)
	switch {
	case !h.paired:
		h.end.Report(session.Event{Kind: session.Dropped, Length: int64(len(p)), Channel: f.Channel(), Reason: session.ReasonDatagrams})
	case !found:
		return 0, fmt.Errorf("channel %s: %w", f.Channel(), mux.ErrMissing)
	case !role.Has(mux.Datagrams):
		return 0, fmt.Errorf("channel %s: %w", f.Channel(), ErrNoDatagrams)
	default:
		h.end.AddFlowDatagram(index, p)
	}
	return len(p), nil
}

// ErrNoDatagrams is the error of a write to a channel that has connections at the peer.
var ErrNoDatagrams = errors.New("the peer's channel of that name takes no datagrams")

// Close ends the Flow for good. Datagrams that arrive later are reported as undelivered.
func (f *Flow) Close() error {
	f.hub.transport.Lock()
	defer f.hub.transport.Unlock()
	if f.closed {
		return net.ErrClosed
	}
	f.markClosed()
	return nil
}
