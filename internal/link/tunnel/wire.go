package tunnel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/sssc/sssc/internal/link/session"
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

func (t *tunnel) newRedialler(port endpoint.Port) *redialler {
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

func (t *tunnel) serveWire(ctx context.Context) {
	wire := t.newRedialler(t.Wire)
	for conn := wire.connect(ctx); conn != nil; conn = wire.connect(ctx) {
		read := t.Attach(conn, t.wire, t.onWireEnded)
		switch {
		case t.Wire.Traits().Once:
			t.spawn(t.Wire, read)
			return
		case t.wire.Listens && t.wire.Connections && !t.Bare:
			t.Go(read) // only the handshake can tell the peer from a stranger
		default:
			start := time.Now()
			read()
			wire.pause(ctx, time.Since(start))
		}
	}
}

// onWireEnded ends the link if the wire cannot be opened again.
func (t *tunnel) onWireEnded(err error) {
	if !t.Wire.Traits().Once {
		return
	}
	t.wireIsOver = true
	if !errors.Is(err, io.EOF) {
		t.wireErr = fmt.Errorf("the wire: %w", err)
	}
}
