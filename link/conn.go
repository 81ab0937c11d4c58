package link

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
)

var (
	errClosed      = fmt.Errorf("link: %w", net.ErrClosed)
	errWriteClosed = errors.New("link: write after CloseWrite")
	errPeerClosed  = fmt.Errorf("%w, which has closed its end", ErrReset)
)

// A Conn is one end of a link. It is a [net.Conn], and safe for concurrent use.
//
// As a byte stream, it belongs to one run of the peer, and never has a gap. It waits
// for a silent peer for ever, so use deadlines to give up. With messages, it carries on
// when the peer restarts.
type Conn struct {
	transport     *transport.Transport
	messages      bool
	local, remote net.Addr

	// The transport's mutex guards the rest.
	end   *session.End
	state session.Plain // what the peer is told
	peer  session.Peer  // as react last saw it

	hasMetPeer  bool // a peer has been up
	streamRun   int  // the run of the peer that a byte stream belongs to, or 0
	missedStart bool // that run had sent bytes before it met this end

	readDeadline, writeDeadline transport.Deadline
	writing                     bool // a Write is under way, and others must not cut in
	writeClosed, closeCalled    bool

	// These are final. readErr comes once the output is read.
	readErr, writeErr error
}

var _ net.Conn = (*Conn)(nil)

// react follows the state of the peer, and tells it of this end's.
func (c *Conn) react() {
	c.peer = c.end.Peer()
	p := c.peer
	c.hasMetPeer = c.hasMetPeer || p.Up
	if p.Known && c.streamRun == 0 {
		c.streamRun = p.Run
		c.missedStart = p.MissedStart
	}
	// The end of the peer's data is acknowledged as soon as all of it has arrived, so that
	// the peer's Close does not wait for this program to read it.
	if p.Ending.AwaitsAck() {
		c.end.AcknowledgeEnd()
	}
	if err := c.end.Err(); err != nil {
		c.fail(fmt.Errorf("link: %w", err))
	}
	if !c.messages {
		c.followStream()
	}
	c.end.SetPlain(c.state)
}

// followStream notes the end of a byte stream, either way.
func (c *Conn) followStream() {
	p := c.peer
	replaced := c.streamRun > 0 && p.Run != c.streamRun
	switch {
	case replaced || c.missedStart || p.Ending.IsAbrupt():
		c.fail(ErrReset)
	case p.Ending == session.Ended:
		c.readErr = cmp.Or(c.readErr, io.EOF)
	}
	if p.Leaving {
		c.writeErr = cmp.Or(c.writeErr, errPeerClosed)
	}
	if c.writeClosed && !c.end.HasUnsent() {
		c.state.EndInput()
	}
}

// fail ends the link for good. What arrived before can still be read.
func (c *Conn) fail(err error) {
	c.readErr = cmp.Or(c.readErr, err)
	c.writeErr = cmp.Or(c.writeErr, err)
	c.end.Leave(nil)
}

func (c *Conn) onWireEnded(err error) {
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	c.react()
	if c.messages && c.peer.Leaving {
		c.readErr = cmp.Or(c.readErr, io.EOF)
	}
	c.fail(fmt.Errorf("link: the wire: %w", err))
}

// Read returns the peer's next bytes, and [io.EOF] only when it has had all of them.
//
// With messages it returns the next one. If p is too short, it returns the start and
// [io.ErrShortBuffer].
func (c *Conn) Read(p []byte) (n int, err error) {
	c.transport.Lock()
	defer c.transport.Unlock()
	isEmpty := len(p) == 0 && !c.messages
	c.transport.Wait(func() bool {
		return isEmpty || c.closeCalled || c.readDeadline.Passed() || c.hasOutput() || c.readErr != nil
	})
	switch {
	case c.closeCalled:
		return 0, errClosed
	case c.readDeadline.Passed():
		return 0, os.ErrDeadlineExceeded
	case isEmpty:
		return 0, nil
	case !c.hasOutput():
		return 0, c.readErr
	}
	data := c.end.Output()
	n = copy(p, data)
	if c.messages && n < len(data) {
		c.end.Consume(len(data))
		return n, io.ErrShortBuffer
	}
	c.end.Consume(n)
	return n, nil
}

// hasOutput reports whether Read has something to return. A byte stream never gives out
// bytes that come after a gap, nor those of a later run of the peer.
func (c *Conn) hasOutput() bool {
	return c.end.HasOutput() && (c.messages || c.end.OutputRun() == c.streamRun && !c.missedStart)
}

// Write returns when p is on its way, which is before it has arrived. It waits while
// the wire or the peer's reader cannot keep up.
func (c *Conn) Write(p []byte) (n int, err error) {
	if c.messages && len(p) > MaxMessage {
		return 0, ErrMessageTooLong
	}
	c.transport.Lock()
	defer c.transport.Unlock()
	if err := c.awaitWritable(func() bool { return !c.writing }); err != nil {
		return 0, err
	}
	c.writing = true
	defer func() { c.writing = false }()

	hasRoom := func() bool { return c.end.InputRoom() > 0 }
	for c.messages || n < len(p) {
		if err := c.awaitWritable(hasRoom); err != nil {
			return n, err
		}
		if c.messages {
			c.end.AddDatagram(p)
			return len(p), nil
		}
		copied := copy(c.end.InputBuffer(), p[n:])
		c.end.AddInput(copied)
		n += copied
		c.state.Unfinished = true
		c.end.SetPlain(c.state)
	}
	return n, nil
}

func (c *Conn) awaitWritable(ready func() bool) error {
	c.transport.Wait(func() bool { return c.whyUnwritable() != nil || ready() })
	return c.whyUnwritable()
}

func (c *Conn) whyUnwritable() error {
	switch {
	case c.closeCalled:
		return errClosed
	case c.writeClosed:
		return errWriteClosed
	case c.writeDeadline.Passed():
		return os.ErrDeadlineExceeded
	}
	return c.writeErr
}

// CloseWrite ends this end's byte stream, so that the peer reads [io.EOF] after it.
// It returns at once, and reading goes on.
func (c *Conn) CloseWrite() error {
	c.transport.Lock()
	defer c.transport.Unlock()
	if c.closeCalled {
		return errClosed
	}
	c.writeClosed = true
	c.react()
	return nil
}

// Close waits until the peer has all that was written, tells it that this end is
// leaving, and closes the wire. It gives up once the peer has taken nothing for 10 s, or
// longer on a wire below 9,600 baud, and then returns [ErrUnconfirmed], as it does if
// the peer threw some of it away. Messages are only waited for until they are sent.
func (c *Conn) Close() (err error) {
	c.transport.Locked(func() {
		if c.closeCalled {
			err = errClosed
			return
		}
		c.closeCalled = true
		c.writeClosed = true
		c.transport.SetDeadline(&c.readDeadline, time.Time{})
		c.transport.SetDeadline(&c.writeDeadline, time.Time{})
		droppedBefore := c.end.Stats().Dropped
		c.flush()
		if !c.delivered() || c.end.Stats().Dropped > droppedBefore && !c.end.Peer().Up {
			err = ErrUnconfirmed
		}
		c.end.Leave(nil)
		c.waitAndDiscard(func() bool { return c.end.MayClose(true) || c.peer.SeesLeaving })
		c.end.Close()
	})
	c.transport.Finish(context.Background())
	return err
}

// delivered reports whether the peer has all that was written.
func (c *Conn) delivered() bool {
	if c.messages {
		return !c.end.HasUnsent()
	}
	peer := c.end.Peer()
	return c.end.InputOffset() == 0 || peer.Run == c.streamRun && peer.HasInput
}

// flush waits while the peer takes what was written, and the end of it.
func (c *Conn) flush() {
	if c.end.InputOffset() == 0 && !c.peer.Up {
		return
	}
	c.end.Flush()
	c.waitAndDiscard(func() bool {
		arrived := c.messages && c.delivered() || !c.messages && c.end.PeerHasEnd()
		return arrived || c.writeErr != nil || c.end.FlushHasStalled()
	})
}

// waitAndDiscard waits for a condition. Nobody will read the output any more, and
// the peer must not wait for that.
func (c *Conn) waitAndDiscard(done func() bool) {
	c.react()
	for !done() {
		for c.end.HasOutput() {
			c.end.DiscardOutput()
		}
		c.transport.Wait(func() bool { return c.end.HasOutput() || done() })
		c.react()
	}
}

// Stats returns the totals so far.
func (c *Conn) Stats() (stats Stats) {
	c.transport.Locked(func() {
		s := c.end.Stats()
		stats = Stats{Sent: s.Sent, Resent: s.Resent, Received: s.Verified}
		if c.messages {
			stats.Lost = s.Lost
			stats.Dropped = s.Dropped
		}
	})
	return stats
}

// LocalAddr returns the wire's address, or a stand-in if it has none.
func (c *Conn) LocalAddr() net.Addr { return c.local }

// RemoteAddr returns the address that the wire was given for the peer, or a stand-in.
func (c *Conn) RemoteAddr() net.Addr { return c.remote }
