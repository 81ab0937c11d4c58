package linesim

import (
	"net"
	"sync"
	"time"
)

// A Cable is a Line that runs by package time's clock, which under
// testing/synctest is virtual. It has no goroutine of its own, and is safe for
// concurrent use.
type Cable struct {
	mu      sync.Mutex
	line    *Line
	written [2]chan struct{} // holds a token when that End has written
}

// NewCable returns an idle line, whose Outages count from now.
func NewCable(config Config) *Cable {
	c := &Cable{line: New(config, time.Now())}
	for end := range c.written {
		c.written[end] = make(chan struct{}, 1)
	}
	return c
}

// Pair returns a new cable with both of its ports open.
func Pair(config Config) (a, b *Port, cable *Cable) {
	cable = NewCable(config)
	return cable.Open(A), cable.Open(B), cable
}

// Open opens the port at an end, where any earlier one must have been closed. As
// with a real port, what arrived before is gone.
func (c *Cable) Open(end End) *Port {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.line.advance(time.Now(), end.Other()).arrived = nil
	return &Port{cable: c, end: end, closed: make(chan struct{})}
}

// Unplug begins an outage, and returns at once.
func (c *Cable) Unplug(length time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.line.Unplug(time.Now(), length)
}

// Stats returns the counts for what an end has sent.
func (c *Cable) Stats(from End) Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.line.Stats(time.Now(), from)
}

// A Port is one end of a Cable. One goroutine may read while another writes, and
// any may close it. As on a serial line, the other end cannot tell that it has
// closed, so Read never returns io.EOF.
type Port struct {
	cable   *Cable
	end     End
	closed  chan struct{}
	closing sync.Once
}

// Read waits until something has arrived.
func (p *Port) Read(b []byte) (int, error) {
	c := p.cable
	for {
		c.mu.Lock()
		if p.isClosed() {
			c.mu.Unlock()
			return 0, net.ErrClosed
		}
		now := time.Now()
		n := c.line.Read(now, p.end, b)
		arrival, due := c.line.nextArrival(now, p.end.Other())
		c.mu.Unlock()

		switch {
		case n > 0 || len(b) == 0:
			return n, nil
		case due:
			p.sleepUntil(arrival)
		default:
			select {
			case <-c.written[p.end.Other()]:
			case <-p.closed:
			}
		}
	}
}

// Write returns when the last of b is in the driver's buffer.
func (p *Port) Write(b []byte) (n int, err error) {
	c := p.cable
	for !p.isClosed() {
		c.mu.Lock()
		n += c.line.Write(time.Now(), p.end, b[n:])
		writable := c.line.WritableAt(p.end)
		c.mu.Unlock()

		select {
		case c.written[p.end] <- struct{}{}:
		default:
		}
		if n == len(b) {
			return n, nil
		}
		p.sleepUntil(writable)
	}
	return n, net.ErrClosed
}

// Drain returns when all that was written has left the port, as tcdrain does.
func (p *Port) Drain() error {
	p.cable.mu.Lock()
	drained := p.cable.line.DrainedAt(p.end)
	p.cable.mu.Unlock()
	p.sleepUntil(drained)
	if p.isClosed() {
		return net.ErrClosed
	}
	return nil
}

// Close ends any Read, Write or Drain. What the driver has taken still goes out.
func (p *Port) Close() error {
	p.closing.Do(func() { close(p.closed) })
	return nil
}

func (p *Port) isClosed() bool {
	select {
	case <-p.closed:
		return true
	default:
		return false
	}
}

func (p *Port) sleepUntil(t time.Time) {
	select {
	case <-time.After(time.Until(t)):
	case <-p.closed:
	}
}
