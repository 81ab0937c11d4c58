package link

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/endpoint"
	"github.com/sssc/sssc/internal/frame"
)

const (
	// maxPaths bounds a TCP listener's connections, the peer's included.
	maxPaths = 32
	// smallRead is the buffer of a connection that has not shown the key.
	smallRead = 4 << 10

	minBackoff = 25 * time.Millisecond
	maxBackoff = 500 * time.Millisecond
)

// A path is one connection of the wire.
type path struct {
	conn    endpoint.Conn
	due     sync.Cond // wakes writeWire
	buffer  []byte    // what compose made
	closed  bool
	broken  bool // a Send has failed
	sending bool
	trusted bool // whether it has earned large buffers

	// For the sealed protocol.
	unheard    int // ticks since a fresh frame of the peer's came this way
	sinceHello int // ticks
	answers    []answer
	fork       frame.Sealer
}

func (p *path) close() {
	if !p.closed {
		p.closed = true
		p.conn.Close()
		p.due.Signal()
	}
}

// A route is where a peer is reached. The address is for a UDP listener.
type route struct {
	*path
	address netip.AddrPort
}

// A redialler makes connections, ever more slowly while they fail.
type redialler struct {
	*link
	port     endpoint.Port
	backoff  time.Duration
	reported string
}

// connect returns nil only when ctx is done. It does not hold the mutex.
func (r *redialler) connect(ctx context.Context) endpoint.Conn {
	for ctx.Err() == nil {
		conn, err := r.port.Connect(ctx)
		if err == nil {
			r.reported = ""
			return conn
		}
		if ctx.Err() == nil && err.Error() != r.reported {
			r.reported = err.Error()
			r.locked(func() { r.emit(Event{Kind: Retry, Reason: r.reported}) })
		}
		r.pause(ctx, 0)
	}
	return nil
}

// pause waits before the next attempt, given how long the last one lasted. It
// does not hold the mutex.
func (r *redialler) pause(ctx context.Context, lasted time.Duration) {
	r.backoff = min(max(2*r.backoff, minBackoff), maxBackoff)
	if lasted > maxBackoff {
		r.backoff = minBackoff
	}
	select {
	case <-ctx.Done():
	case <-time.After(r.backoff):
	}
}

func (l *link) serveWire(ctx context.Context) {
	wire := redialler{link: l, port: l.Wire}
	for {
		conn := wire.connect(ctx)
		if conn == nil {
			return
		}
		// Only the handshake can tell the peer from a stranger.
		if l.wire.Once || l.wire.Listens && l.wire.Calls && !l.Bare {
			l.spawn(l.wire, l.addPath(conn))
			if l.wire.Once {
				return
			}
			continue
		}
		start := time.Now()
		l.addPath(conn)()
		wire.pause(ctx, time.Since(start))
	}
}

// addPath takes the mutex. It returns the function that serves the connection.
func (l *link) addPath(conn endpoint.Conn) (serve func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := &path{conn: conn}
	p.due.L = &l.mu
	if l.stopped {
		return func() { conn.Close() }
	}
	if len(l.paths) == maxPaths {
		l.removePath(l.paths[max(0, slices.IndexFunc(l.paths, func(p *path) bool { return !p.trusted }))])
	}
	l.paths = append(l.paths, p)
	receive := l.protocol.opened(p)
	l.goroutines.Go(func() { l.writeWire(p) })
	return func() { l.readWire(p, receive) }
}

func (l *link) removePath(p *path) {
	if i := slices.Index(l.paths, p); i >= 0 {
		p.close()
		l.paths = slices.Delete(l.paths, i, i+1)
		l.protocol.closed(p)
	}
}

func (l *link) readWire(p *path, receive func([]byte, netip.AddrPort)) {
	buffer := make([]byte, smallRead)
	for {
		n, from, err := p.conn.Receive(buffer)
		if n > 0 {
			receive(buffer[:n], from)
		}
		if err != nil {
			l.locked(func() { l.wireEnded(p, err) })
			return
		}
		if n == len(buffer) && n < bulkBatch && !l.wire.Datagrams {
			l.locked(func() {
				if p.trusted {
					buffer = make([]byte, 4*n)
				}
			})
		}
	}
}

func (l *link) wireEnded(p *path, err error) {
	l.removePath(p)
	switch {
	case !l.wire.Once:
		l.review()
	case errors.Is(err, io.EOF):
		l.interrupt()
	default:
		l.fail(fmt.Errorf("the wire: %w", err))
	}
}

func (l *link) writeWire(p *path) {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer func() { p.buffer, p.fork = nil, nil }() // the greeter may remember the path
	for !p.closed {
		to, ok := l.protocol.compose(p)
		if !ok {
			p.due.Wait()
			continue
		}
		var err error
		p.sending = true
		l.unlocked(func() { _, err = p.conn.Send(p.buffer, to) })
		p.sending = false
		switch {
		case err == nil && (l.leaving || l.call.state.isEnd()):
			l.review()
		case err == nil:
		case l.wire.Calls:
			// The reader still takes what has arrived, and then sees the end.
			p.broken = true
			l.review()
			return
		default:
			l.wireEnded(p, err)
		}
	}
}
