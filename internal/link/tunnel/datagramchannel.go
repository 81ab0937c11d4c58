package tunnel

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/link/channels"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// serveDatagrams joins a UDP endpoint to a flow. A listener replies to its latest sender.
func (t *channelTunnel) serveDatagrams(ctx context.Context, flow *channels.Flow, plain *redialler) {
	socket := &plainSocket{listens: plain.port.Traits().Listens}
	t.Go(func() { t.deliverDatagrams(flow, socket) })
	buffer := make([]byte, maxPlainDatagram)
	for conn := plain.connect(ctx); conn != nil; conn = plain.connect(ctx) {
		begin := time.Now()
		stop := context.AfterFunc(ctx, func() { conn.Close() })
		socket.set(conn, netip.AddrPort{})
		for {
			n, from, err := conn.Receive(buffer)
			if err != nil {
				break
			}
			socket.set(conn, from)
			t.forward(flow, buffer[:n])
		}
		stop()
		conn.Close()
		plain.pause(ctx, time.Since(begin))
	}
}

// A plainSocket is where the datagrams of a flow go.
type plainSocket struct {
	listens bool

	mu      sync.Mutex
	conn    endpoint.Conn // or nil
	replyTo netip.AddrPort
}

func (s *plainSocket) set(conn endpoint.Conn, replyTo netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.conn = conn
	s.replyTo = replyTo
}

// send returns the Conn that has taken the datagram, or nil.
func (s *plainSocket) send(datagram []byte) endpoint.Conn {
	s.mu.Lock()
	conn, to := s.conn, s.replyTo
	s.mu.Unlock()
	if conn == nil || s.listens && !to.IsValid() {
		return nil
	}
	if _, err := conn.Send(datagram, to); err != nil {
		return nil
	}
	return conn
}

func (t *channelTunnel) deliverDatagrams(flow *channels.Flow, socket *plainSocket) {
	buffer := make([]byte, session.MaxFlowDatagram)
	var bounces bounceCounter
	for {
		n, err := flow.Read(buffer)
		if err != nil && !errors.Is(err, io.ErrShortBuffer) {
			return
		}
		var conn endpoint.Conn
		if err == nil {
			conn = socket.send(buffer[:n])
		}
		t.Locked(func() {
			if conn == nil {
				t.End.ReportBounce(n)
				return
			}
			bounces.onSent(n, t.End.Ticks())
			bounces.report(conn, t.End)
		})
	}
}
