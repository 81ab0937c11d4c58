package tunnel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

const (
	minBackoff = 25 * time.Millisecond
	maxBackoff = 500 * time.Millisecond
)

// A redialler makes connections, ever more slowly while they fail. It is used
// without the mutex.
type redialler struct {
	port     endpoint.Port
	report   func(reason string)
	backoff  time.Duration
	reported string
}

func newRedialler(t *transport.Transport, port endpoint.Port) *redialler {
	return &redialler{port: port, report: func(reason string) {
		t.Locked(func() { t.End.Report(session.Event{Kind: session.Retry, Reason: reason}) })
	}}
}

// connect returns nil only when ctx is done.
func (r *redialler) connect(ctx context.Context) endpoint.Conn {
	for ctx.Err() == nil {
		conn, err := r.port.Connect(ctx)
		if err == nil {
			r.reported = ""
			return conn
		}
		if ctx.Err() == nil && err.Error() != r.reported {
			r.reported = err.Error()
			r.report(r.reported)
		}
		r.pause(ctx, 0)
	}
	return nil
}

// pause waits before the next attempt, given how long the last one lasted.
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

// A wireServer gives a Transport one connection of the wire after another.
type wireServer struct {
	*transport.Transport
	port   endpoint.Port
	traits session.Wire
	isBare bool

	// The transport's mutex guards these.
	isOver bool  // the wire has ended, and cannot be opened again
	err    error // why, unless it simply ended
}

func (w *wireServer) serve(ctx context.Context) {
	wire := newRedialler(w.Transport, w.port)
	for conn := wire.connect(ctx); conn != nil; conn = wire.connect(ctx) {
		read := w.Attach(conn, w.traits, w.onEnded)
		switch {
		case w.port.Traits().Once:
			go read() // Nothing waits for this goroutine, since nothing interrupts standard input.
			return
		case w.traits.Listens && w.traits.Connections && !w.isBare:
			w.Go(read) // Only the handshake can tell the peer from a stranger.
		default:
			start := time.Now()
			read()
			wire.pause(ctx, time.Since(start))
		}
	}
}

// onEnded notes the end of a wire that cannot be opened again.
func (w *wireServer) onEnded(err error) {
	if !w.port.Traits().Once {
		return
	}
	w.isOver = true
	if !errors.Is(err, io.EOF) {
		w.err = fmt.Errorf("the wire: %w", err)
	}
}
