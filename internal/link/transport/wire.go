package transport

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/sssc/sssc/internal/link/session"
)

const (
	// smallRead is the buffer of a connection that has not shown the key.
	smallRead = 4 << 10
	// largestRead holds a whole batch with its frames' overhead. A read that ends within
	// a frame costs another system call, and a search of that frame's start.
	largestRead = session.BulkBatch + session.BulkBatch/8
)

// A Conn is one connection of the wire. One goroutine receives while another sends,
// and a third may close it. Only a UDP listener uses the addresses.
type Conn interface {
	Receive(p []byte) (n int, from netip.AddrPort, err error)
	Send(p []byte, to netip.AddrPort) (n int, err error)
	Close() error
}

// A socket is a Conn of datagrams that knows the size of the system's buffer.
type socket interface{ ReadBuffer() int }

// A queuer is a serial Conn that can return before its bytes have left the port,
// which keeps the line busy between two writes.
type queuer interface {
	Queue(p []byte) (int, error)
}

type wireConn struct {
	Conn
	path      *session.Path
	ended     func(error)
	hasFailed bool // ended has been called
}

// errSilent is how a connection ends that the session has given up, since it no longer
// brought the peer's frames.
var errSilent = errors.New("no frame of the peer's has come for seconds")

// Attach takes the mutex, makes conn a path of the wire, and starts its writer. It
// returns the reader, for the caller to run, which returns when the path has closed.
// The Transport closes conn.
//
// If a read or a write of conn fails, ended is called once with the mutex held. On a
// wire of connections a failed write does not count, since what has arrived can still
// be read. There, ended is also called if the session gives the connection up.
func (t *Transport) Attach(conn Conn, wire session.Wire, ended func(error)) (read func()) {
	socketBuffer := 0
	if s, ok := conn.(socket); ok {
		socketBuffer = s.ReadBuffer()
	}
	t.Lock()
	defer t.Unlock()
	c := &wireConn{Conn: conn, path: t.End.OpenPath(socketBuffer), ended: ended}
	t.conns = append(t.conns, c)
	t.Go(func() { t.write(c, wire) })
	return func() { t.read(c, wire) }
}

// closeFinishedConns closes on other goroutines, since closing a port can block.
func (t *Transport) closeFinishedConns() {
	t.conns = slices.DeleteFunc(t.conns, func(c *wireConn) bool {
		if c.path.Closed() {
			t.Go(func() { c.Close() })
		}
		return c.path.Closed()
	})
}

// awaitPath waits for a condition, which must also be true once the path has closed.
// It reports whether the path is still open.
func (t *Transport) awaitPath(c *wireConn, closedOrReady func() bool) bool {
	t.Wait(closedOrReady)
	return !c.path.Closed()
}

// end tells the user that a connection has failed, unless the End had done with it anyway.
func (t *Transport) end(c *wireConn, err error) {
	if !c.path.Closed() {
		c.hasFailed = true
		c.ended(err)
		t.End.ClosePath(c.path)
	}
}

func (t *Transport) read(c *wireConn, wire session.Wire) {
	buffer := make([]byte, smallRead)
	ready := func() bool { return c.path.Closed() || t.End.CanReceive() }
	t.Lock()
	defer t.Unlock()
	for t.awaitPath(c, ready) {
		t.Unlock()
		n, from, err := c.Receive(buffer)
		t.Lock()
		if n > 0 {
			t.End.Receive(c.path, buffer[:n], from)
		}
		if err != nil {
			t.end(c, err)
		}
		if n == len(buffer) && n < largestRead && !wire.Datagrams && c.path.Trusted() {
			buffer = make([]byte, min(largestRead, 5*n))
		}
	}
	// A user with only this connection would otherwise wait on it for ever.
	if wire.Connections && !c.hasFailed && !t.End.Closed() {
		c.ended(errSilent)
	}
}

func (t *Transport) write(c *wireConn, wire session.Wire) {
	var buffer []byte
	ready := func() bool { return c.path.Closed() || t.End.WantsToSend(c.path) }
	port, canQueue := c.Conn.(queuer)
	t.Lock()
	defer t.Unlock()
	for t.awaitPath(c, ready) {
		var to netip.AddrPort
		var err error
		buffer, to, _ = t.End.Send(c.path, buffer)
		queue := canQueue && t.End.ControlsQueue()
		t.Unlock()
		if queue {
			_, err = port.Queue(buffer)
		} else {
			_, err = c.Send(buffer, to)
		}
		t.Lock()
		switch {
		case err == nil:
			t.End.Sent(c.path)
		case wire.Connections:
			t.End.BreakPath(c.path)
			return
		default:
			t.end(c, err)
		}
	}
}
