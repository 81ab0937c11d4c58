package channels

import (
	"net"
	"os"
	"time"

	"github.com/sssc/sssc/internal/link/transport"
)

// An Addr is the name of a channel, as the address of both its ends.
type Addr string

// Network returns "link".
func (Addr) Network() string { return "link" }

func (a Addr) String() string { return string(a) }

// A handle is what a Conn and a Flow both need to be a net.Conn. Its exported methods take
// the mutex.
type handle struct {
	hub     *Hub
	channel int

	readDeadline, writeDeadline transport.Deadline
	closed                      bool
}

// Channel returns the name of the channel.
func (h *handle) Channel() string { return h.hub.channels[h.channel].Name }

// LocalAddr returns the name of the channel.
func (h *handle) LocalAddr() net.Addr { return Addr(h.Channel()) }

// RemoteAddr returns the name of the channel.
func (h *handle) RemoteAddr() net.Addr { return Addr(h.Channel()) }

// SetDeadline sets the deadlines of both reads and writes.
func (h *handle) SetDeadline(t time.Time) error {
	return h.setDeadlines(t, &h.readDeadline, &h.writeDeadline)
}

// SetReadDeadline sets the time after which Read fails with os.ErrDeadlineExceeded.
func (h *handle) SetReadDeadline(t time.Time) error { return h.setDeadlines(t, &h.readDeadline) }

// SetWriteDeadline sets the time after which Write fails with os.ErrDeadlineExceeded.
func (h *handle) SetWriteDeadline(t time.Time) error { return h.setDeadlines(t, &h.writeDeadline) }

func (h *handle) setDeadlines(t time.Time, deadlines ...*transport.Deadline) error {
	h.hub.transport.Lock()
	defer h.hub.transport.Unlock()
	if h.closed {
		return net.ErrClosed
	}
	for _, d := range deadlines {
		h.hub.transport.SetDeadline(d, t)
	}
	return nil
}

// markClosed makes every call fail, and stops the timers of the deadlines.
func (h *handle) markClosed() {
	h.closed = true
	h.hub.transport.SetDeadline(&h.readDeadline, time.Time{})
	h.hub.transport.SetDeadline(&h.writeDeadline, time.Time{})
}

// await waits for a condition, unless the handle is closed or a deadline passes.
func (h *handle) await(deadline *transport.Deadline, ready func() bool) error {
	h.hub.transport.Wait(func() bool { return h.closed || deadline.Passed() || ready() })
	switch {
	case h.closed:
		return net.ErrClosed
	case deadline.Passed():
		return os.ErrDeadlineExceeded
	}
	return nil
}
