package link

import "time"

// A deadline is that of a Conn's reads, or of its writes. The transport's mutex guards it.
type deadline struct {
	at    time.Time
	timer *time.Timer
}

func (d *deadline) passed() bool { return !d.at.IsZero() && !time.Now().Before(d.at) }

// set has wake called when the deadline passes.
func (d *deadline) set(at time.Time, wake func()) {
	if d.timer != nil {
		d.timer.Stop()
	}
	*d = deadline{at: at}
	if !at.IsZero() {
		d.timer = time.AfterFunc(time.Until(at), wake)
	}
}

// SetDeadline sets the deadlines of both reads and writes.
func (c *Conn) SetDeadline(t time.Time) error {
	return c.setDeadlines(t, &c.readDeadline, &c.writeDeadline)
}

// SetReadDeadline sets the time after which Read fails with [os.ErrDeadlineExceeded].
func (c *Conn) SetReadDeadline(t time.Time) error { return c.setDeadlines(t, &c.readDeadline) }

// SetWriteDeadline sets the time after which Write fails with [os.ErrDeadlineExceeded].
// The link is unharmed, and the bytes that Write counted are still sent.
func (c *Conn) SetWriteDeadline(t time.Time) error { return c.setDeadlines(t, &c.writeDeadline) }

func (c *Conn) setDeadlines(t time.Time, deadlines ...*deadline) error {
	c.transport.Lock()
	defer c.transport.Unlock()
	if c.closeCalled {
		return errClosed
	}
	for _, d := range deadlines {
		d.set(t, c.wake)
	}
	return nil
}
