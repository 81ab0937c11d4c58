package channels

import (
	"cmp"
	"errors"
	"io"
	"net"

	"github.com/sssc/sssc/internal/link/mux"
)

var errWriteClosed = errors.New("link: write after CloseWrite")

// A Conn is one connection on a channel. It is a net.Conn, whose methods take the mutex.
type Conn struct {
	handle
	mux      *mux.Mux
	stream   *mux.Stream
	runEnded <-chan struct{}

	writing     bool // a Write is under way, and others must not cut in
	writeClosed bool
	inTransit   int // bytes that Deliver has read, and not yet passed on
}

var _ net.Conn = (*Conn)(nil)

func (h *Hub) newConn(stream *mux.Stream) *Conn {
	c := &Conn{handle: handle{hub: h, channel: stream.Channel()}, mux: h.mux, stream: stream, runEnded: h.runEnded}
	h.conns[c] = struct{}{}
	return c
}

// Read returns io.EOF only after all of the peer's data, and otherwise ends with ErrReset.
func (c *Conn) Read(p []byte) (int, error) {
	c.hub.transport.Lock()
	defer c.hub.transport.Unlock()
	return c.read(p)
}

func (c *Conn) read(p []byte) (int, error) {
	s := c.stream
	err := c.await(&c.readDeadline, func() bool { return len(p) == 0 || s.Unread() > 0 || s.PeerEnded() || s.PeerClosed() })
	switch {
	case err != nil:
		return 0, err
	case len(p) == 0 || s.Unread() > 0:
		return s.Read(p), nil
	case s.PeerEnded():
		return 0, io.EOF
	}
	return 0, ErrReset
}

// Deliver reads the connection into write, which runs without the mutex, until either fails.
// It returns the error of the one that did, which is io.EOF after all of the peer's data.
// Unlike io.Copy, it reports the bytes that write did not take as undelivered.
func (c *Conn) Deliver(buffer []byte, write func([]byte) (int, error)) (readErr, writeErr error) {
	t := c.hub.transport
	t.Lock()
	defer t.Unlock()
	for {
		n, err := c.read(buffer)
		if err != nil {
			return err, nil
		}
		c.inTransit = n
		var written int
		t.Unlocked(func() { written, err = write(buffer[:n]) })
		c.inTransit = 0
		if err != nil {
			c.hub.reportUndelivered(c.mux, n-written)
			return nil, err
		}
	}
}

// Write returns when p is on its way, which is before it has arrived.
func (c *Conn) Write(p []byte) (n int, err error) {
	c.hub.transport.Lock()
	defer c.hub.transport.Unlock()
	if err := c.awaitWritable(func() bool { return !c.writing }); err != nil {
		return 0, err
	}
	c.writing = true
	defer func() { c.writing = false }()

	// Waiting for half of the buffer makes the copies few and large.
	hasRoom := func() bool { return c.stream.Unsent() <= minSendBuffer/2 || c.stream.Unsent() <= c.hub.sendBuffer()/2 }
	for n < len(p) {
		if err := c.awaitWritable(hasRoom); err != nil {
			return n, err
		}
		piece := p[n:min(len(p), n+c.hub.sendBuffer()-c.stream.Unsent())]
		c.stream.Write(piece)
		n += len(piece)
	}
	return n, nil
}

func (c *Conn) awaitWritable(ready func() bool) error {
	err := c.await(&c.writeDeadline, func() bool { return c.whyUnwritable() != nil || ready() })
	return cmp.Or(err, c.whyUnwritable())
}

func (c *Conn) whyUnwritable() error {
	switch {
	case c.writeClosed:
		return errWriteClosed
	case c.hub.stopped != nil:
		return c.hub.stopped
	case c.stream.PeerClosed():
		return ErrReset
	}
	return nil
}

// CloseWrite ends this end's data, so that the peer reads io.EOF after it. Reading goes on.
func (c *Conn) CloseWrite() error {
	c.hub.transport.Lock()
	defer c.hub.transport.Unlock()
	if c.closed {
		return net.ErrClosed
	}
	c.endData()
	return nil
}

// endData does nothing if it cuts a Write short, since the peer must not take the part of it
// that was sent for the whole.
func (c *Conn) endData() {
	c.writeClosed = true
	if !c.writing {
		c.stream.CloseWrite()
	}
}

// Close returns at once. What was written is still sent, and then the end of the data.
func (c *Conn) Close() error {
	c.hub.transport.Lock()
	defer c.hub.transport.Unlock()
	if c.closed {
		return net.ErrClosed
	}
	if !c.writeClosed {
		c.endData()
	}
	c.stream.Close()
	c.release()
	return nil
}

// Reset is Close for a connection that has broken. The peer sees a reset, unless CloseWrite
// came before and it has room for all the data. It may be called more than once.
func (c *Conn) Reset() { c.hub.transport.Locked(c.reset) }

func (c *Conn) reset() {
	if !c.closed {
		c.stream.Reset()
		c.release()
	}
}

func (c *Conn) release() {
	c.markClosed()
	delete(c.hub.conns, c)
	c.hub.reportLosses(c.mux)
}

// AwaitPeerClose waits until nothing more can pass either way, or this end has closed. It
// reports whether all of the peer's data has arrived, though some of it may be unread.
func (c *Conn) AwaitPeerClose() (isWhole bool) {
	c.hub.transport.Locked(func() {
		c.hub.transport.Wait(func() bool { return c.closed || c.stream.PeerClosed() })
		isWhole = c.stream.PeerEnded()
	})
	return isWhole
}

// RunEnded returns a channel that is closed when the connection's run of the peer, or the
// link, has ended.
func (c *Conn) RunEnded() <-chan struct{} { return c.runEnded }
