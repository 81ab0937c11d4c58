package link

import (
	"context"
	"errors"
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// A pipePort stands in for a tcp:// endpoint in virtual time. serve gets the far end of each
// connection.
type pipePort struct{ serve func(net.Conn) }

func (pipePort) Traits() endpoint.Traits { return endpoint.Traits{Calls: true} }
func (pipePort) String() string          { return "pipe" }
func (pipePort) Close() error            { return nil }

func (p pipePort) Connect(context.Context) (endpoint.Conn, error) {
	near, far := net.Pipe()
	go p.serve(far)
	return pipeConn{streamWire{ReadWriteCloser: near}}, nil
}

type pipeConn struct{ streamWire }

func (pipeConn) CloseSend() error { return nil }

// A fadingWire loses all that is written after a time.
type fadingWire struct {
	net.Conn
	fadesAt time.Time
}

func (w fadingWire) Write(p []byte) (int, error) {
	if time.Now().After(w.fadesAt) {
		return len(p), nil
	}
	return w.Conn.Write(p)
}

func servePeer(wire io.ReadWriteCloser, key *sssc.Key) {
	peer := keys.Must(New(wire, key, nil))
	io.Copy(io.Discard, peer)
	peer.Close()
}

func TestAConnFailsWhenItGivesUpItsTCPConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := keys.Must(sssc.GenerateKey(sssc.AESGCM, nil))
		e := &Endpoint{port: pipePort{func(far net.Conn) { servePeer(fadingWire{far, time.Now().Add(time.Second)}, key) }}}
		conn := keys.Must(e.Connect(t.Context(), key, nil))
		defer conn.Close()
		begin := time.Now()
		conn.SetDeadline(begin.Add(time.Minute))
		_, err := conn.Read(make([]byte, 1))
		if took := time.Since(begin); err == nil || took > 5*time.Second {
			t.Errorf("got %v after %v", err, took)
		}
	})
}

func TestConnectDialsAgainAndNamesTheCause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		calls := make(chan struct{}, 100)
		e := &Endpoint{port: pipePort{func(far net.Conn) {
			calls <- struct{}{}
			servePeer(far, keys.Must(sssc.GenerateKey(sssc.AESGCM, nil)))
		}}}
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		_, err := e.Connect(ctx, keys.Must(sssc.GenerateKey(sssc.AESGCM, nil)), nil)
		failure, ok := errors.AsType[*HandshakeError](err)
		if !ok || failure.Reason != "unreadable" || !errors.Is(err, context.DeadlineExceeded) || len(calls) < 2 {
			t.Errorf("got %v after %d calls", err, len(calls))
		}
	})
}
