package link

import (
	"time"

	"github.com/sssc/sssc/internal/link/transport"
)

// SetDeadline sets the deadlines of both reads and writes.
func (c *Conn) SetDeadline(t time.Time) error {
	return c.setDeadlines(t, &c.readDeadline, &c.writeDeadline)
}

// SetReadDeadline sets the time after which Read fails with [os.ErrDeadlineExceeded].
func (c *Conn) SetReadDeadline(t time.Time) error { return c.setDeadlines(t, &c.readDeadline) }

// SetWriteDeadline sets the time after which Write fails with [os.ErrDeadlineExceeded].
// The link is unharmed, and the bytes that Write counted are still sent.
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.setDeadlines(t, &c.writeDeadline) }

func (c *Conn) setDeadlines(t time.Time, deadlines ...*transport.Deadline) error {
	c.transport.Lock()
	defer c.transport.Unlock()
	if c.closeCalled {
		return errClosed
	}
	for _, d := range deadlines {
		c.transport.SetDeadline(d, t)
	}
	return nil
}
