package tunnel

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"time"

	"github.com/sssc/sssc/internal/link/session"
)

// maxPlainDatagram is more than UDP carries.
const maxPlainDatagram = 64 << 10

func (t *tunnel) servePlain(ctx context.Context) {
	plain := newRedialler(t.Transport, t.Plain)
	switch {
	case t.plain.Once:
		if conn := plain.connect(ctx); conn != nil {
			// Nothing waits for this goroutine, since nothing interrupts standard input.
			go t.Locked(func() { t.serveStandardInput(t.beginConnection(conn)) })
		}
	case t.plain.Listens && t.plain.Calls:
		t.acceptClients(ctx, plain)
	default:
		t.dialPlain(ctx, plain)
	}
}

// acceptClients serves one client at a time, and notices the next one meanwhile.
// It takes the mutex.
func (t *tunnel) acceptClients(ctx context.Context, plain *redialler) {
	for conn := plain.connect(ctx); conn != nil; conn = plain.connect(ctx) {
		t.Locked(func() {
			t.nextWaits = true
			t.react()
			t.Wait(func() bool { return t.conn == nil || t.End.Closed() })
			c := t.beginConnection(conn)
			t.Go(func() { t.Locked(func() { t.serveConnection(c) }) })
		})
	}
}

// dialPlain opens one connection after another. It holds a TCP dial back until the
// other end has a use for it. It takes the mutex.
func (t *tunnel) dialPlain(ctx context.Context, plain *redialler) {
	for {
		closed := false
		t.Locked(func() {
			t.Wait(func() bool { return !t.plain.Calls || t.End.Closed() || t.wantsConnection() })
			closed = t.End.Closed()
		})
		if closed {
			return
		}
		conn := plain.connect(ctx)
		if conn == nil {
			return
		}
		start, peerAsks := time.Now(), false
		t.Locked(func() {
			c := t.beginConnection(conn)
			t.serveConnection(c)
			peerAsks = c.abandoned || t.paired() && t.peer.Accepts
		})
		if !peerAsks {
			plain.pause(ctx, time.Since(start))
		}
	}
}

func (t *tunnel) serveStandardInput(c *connection) {
	err := t.readPlain(c)
	if t.End.Closed() {
		return
	}
	switch {
	case !errors.Is(err, io.EOF):
		t.state.Unfinished = true
		t.End.SetPlain(t.state)
		t.leave(err)
	case t.End.InputOffset() == 0 && !t.plain.File:
		t.state.Input = session.InputEmpty
	default:
		t.state.EndInput()
	}
	t.idle.reset()
	t.react()
}

func (t *tunnel) serveConnection(c *connection) {
	err := t.readPlain(c)
	if t.End.Closed() {
		return
	}
	if t.plain.Calls && !c.abandoned {
		t.state.Input = session.ConnEnded
		t.idle.reset()
		// The system reports a reset to one call only. If a write got it, which closed the
		// connection, then this read has seen an ordinary end that was none.
		if !errors.Is(err, io.EOF) || c.closed {
			t.state.Reset = true
			t.hangUpBroken(c)
		}
		t.react()
		t.Wait(func() bool { return t.End.Closed() || t.connectionIsOver() })
	}
	t.endCleanly()
	t.prepareNextConnection()
	t.react()
}

// readPlain reads a connection to its end, and returns when all of it has been sent
// once, so that the end follows it on the wire.
func (t *tunnel) readPlain(c *connection) (err error) {
	stopped := func() bool { return t.End.Closed() || c.abandoned }
	ready := func() bool { return stopped() || t.End.InputRoom() > 0 }
	for err == nil {
		t.Wait(ready)
		if stopped() {
			return io.ErrClosedPipe
		}
		if t.plain.Datagrams {
			err = t.readDatagram(c)
		} else {
			err = t.readBytes(c)
		}
	}
	if !t.plain.Datagrams && (!t.plain.Once || errors.Is(err, io.EOF)) {
		t.Wait(func() bool { return stopped() || !t.End.HasUnsent() })
	}
	return err
}

func (t *tunnel) readBytes(c *connection) (err error) {
	buffer, n := t.End.InputBuffer(), 0
	t.Unlocked(func() { n, _, err = c.Receive(buffer) })
	if n == 0 || c.abandoned || t.End.Closed() {
		return err
	}
	t.End.AddInput(n)
	c.used = true
	// A pipe that has given a byte must be carried to its end. A terminal has no such end.
	if t.plain.Once && !t.plain.Terminal && !t.state.Unfinished {
		t.state.Unfinished = true
		t.react()
	}
	return err
}

func (t *tunnel) readDatagram(c *connection) (err error) {
	if t.buffer == nil {
		t.buffer = make([]byte, maxPlainDatagram)
	}
	var n int
	var from netip.AddrPort
	t.Unlocked(func() { n, from, err = c.Receive(t.buffer) })
	if err == nil && !t.End.Closed() {
		c.replyTo = from
		t.End.AddDatagram(t.buffer[:n])
	}
	return err
}
