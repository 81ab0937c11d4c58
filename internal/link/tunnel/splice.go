package tunnel

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/link/channels"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// lastBytesWait is how long the bytes that are on their way may still take, once a connection
// is known to be broken. Without a limit, a program that never reads would keep it for ever.
const lastBytesWait = 10 * time.Second

// A splice joins a TCP connection to one on a channel. The end of the data passes either
// way. Whatever else ends one of them resets the other, so neither carries on with a gap.
type splice struct {
	tunnel *channelTunnel
	plain  endpoint.Conn
	conn   *channels.Conn

	// Each of these is closed when that has happened.
	delivered    chan struct{} // nothing more will be written to the plain connection
	outputFailed chan struct{} // the plain connection has refused a write
	inputFailed  chan struct{} // the channel has refused what the plain connection gave
}

func hasHappened(event <-chan struct{}) bool {
	select {
	case <-event:
		return true
	default:
		return false
	}
}

// splice returns when both connections have been closed.
func (t *channelTunnel) splice(ctx context.Context, plain endpoint.Conn, conn *channels.Conn) {
	s := &splice{
		tunnel: t, plain: plain, conn: conn,
		delivered: make(chan struct{}), outputFailed: make(chan struct{}), inputFailed: make(chan struct{}),
	}
	var all sync.WaitGroup
	defer all.Wait()
	all.Go(s.deliver)
	all.Go(func() { s.closePlain(ctx) })

	err := s.forward()
	if errors.Is(err, io.EOF) || hasHappened(s.inputFailed) {
		<-s.delivered
	} else {
		plain.Close() // It is broken, so nothing more can be delivered to it.
	}
	if errors.Is(err, io.EOF) && !hasHappened(s.outputFailed) {
		conn.Close()
	} else {
		conn.Reset()
	}
}

// forward copies from the plain connection. It returns io.EOF if it has passed on the end of
// the data.
func (s *splice) forward() error {
	buffer := make([]byte, s.tunnel.copyBuffer)
	for {
		n, _, err := s.plain.Receive(buffer)
		if n > 0 {
			if err := s.tunnel.forward(s.conn, buffer[:n]); err != nil {
				close(s.inputFailed)
				return err
			}
		}
		if err == nil {
			continue
		}
		if !errors.Is(err, io.EOF) {
			return err
		}
		// The system reports a reset to one call only. If a write got it, this read has seen
		// an ordinary end that is none.
		if hasHappened(s.outputFailed) {
			return io.ErrUnexpectedEOF
		}
		s.conn.CloseWrite()
		return io.EOF
	}
}

// deliver copies to the plain connection, and passes the end of the data on.
func (s *splice) deliver() {
	defer close(s.delivered)
	readErr, writeErr := s.conn.Deliver(make([]byte, s.tunnel.copyBuffer), func(data []byte) (int, error) {
		n, err := s.plain.Send(data, netip.AddrPort{})
		if err != nil {
			close(s.outputFailed) // Deliver calls this function no more.
		}
		return n, err
	})
	if writeErr != nil {
		// The plain program may have replied before it left, and that reply should still go.
		s.conn.SetWriteDeadline(time.Now().Add(lastBytesWait))
	}
	if errors.Is(readErr, io.EOF) {
		resetOnClose(s.plain, false)
		s.plain.CloseSend()
	}
}

// closePlain closes the plain connection once the channel's has ended, and what arrived has
// been delivered. That ends any read or write that still waits for the plain program.
func (s *splice) closePlain(ctx context.Context) {
	isWhole := s.conn.AwaitPeerClose()
	if isWhole {
		// A reader may be as slow as it likes with a connection that has ended in good order.
		select {
		case <-s.delivered:
		case <-s.inputFailed:
		case <-s.conn.RunEnded():
		}
	}
	select {
	case <-s.delivered:
	case <-ctx.Done():
	case <-time.After(lastBytesWait):
	}
	if hasHappened(s.inputFailed) {
		resetOnClose(s.plain, true)
	}
	s.plain.Close()
}
