package simplex

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/internal/wire/linecode"
)

// hangUpTimeout is how long Close waits for a TCP receiver to hang up in turn.
const hangUpTimeout = 2 * time.Second

// A Sender writes to a wire at a steady rate. It is for one goroutine, and its
// context stops it from another.
type Sender struct {
	hinter
	ctx    context.Context
	cancel context.CancelFunc
	port   endpoint.Port
	conn   endpoint.Conn // nil until a listener has a client
	pacer  pacer
	coder  *linecode.Writer // nil without the line code
	flow   flowWatch

	delivery    endpoint.DeliveryWatcher // nil but on UDP
	undelivered undeliveredWatch

	err error // which ends all writing
}

// OpenSender opens or dials the endpoint. A TCP listener waits for its one
// client in the first Write.
//
// The rate is in bytes a second, and counts the headers of datagrams. With 0 it
// is DefaultUDPRate on UDP, and has no limit on TCP and standard output. On a
// serial port it is never above the port's.
func OpenSender(ctx context.Context, e endpoint.Endpoint, rate int64) (*Sender, error) {
	if rate < 0 {
		return nil, fmt.Errorf("%s: the rate cannot be negative", e)
	}
	if err := CheckSender(e); err != nil {
		return nil, err
	}
	port, err := e.Open(ctx)
	if err != nil {
		return nil, err
	}
	return newSender(ctx, port, rate)
}

func newSender(ctx context.Context, port endpoint.Port, rate int64) (*Sender, error) {
	s := &Sender{port: port, pacer: newPacer(port.Traits(), rate)}
	s.ctx, s.cancel = context.WithCancel(ctx)
	if port.Traits().LineCode {
		s.coder = linecode.NewWriter(writerFunc(s.writeStream))
	}
	if !port.Traits().Listens && s.ready() != nil {
		return nil, s.Close()
	}
	return s, nil
}

// String is the endpoint, with the port number that a listener was given.
func (s *Sender) String() string { return s.port.String() }

// Rate returns the bytes a second that the Sender takes, or 0 for no limit. Under the line
// code that is less than it puts on the wire.
func (s *Sender) Rate() int64 {
	if s.port.Traits().LineCode {
		return int64(math.Ceil(float64(s.pacer.rate) * linecode.Efficiency))
	}
	return s.pacer.rate
}

// DatagramSize returns the most that one Write may hold, or 0 if the wire
// carries a stream of bytes.
func (s *Sender) DatagramSize() int {
	if s.port.Traits().Datagrams {
		return MaxDatagram
	}
	return 0
}

// Undelivered returns how many datagrams are known not to have arrived. The count
// is complete after Close. Across a true one-way wire, only this machine's own drops are known.
func (s *Sender) Undelivered() int64 {
	if socket, ok := s.conn.(endpoint.Socket); ok {
		return socket.Undelivered()
	}
	return 0
}

// Write sends p, which on UDP is one datagram.
func (s *Sender) Write(p []byte) (n int, err error) {
	if s.DatagramSize() != 0 {
		if err := s.WriteDatagrams([][]byte{p}); err != nil {
			return 0, err
		}
		return len(p), nil
	}
	if s.coder != nil && s.ready() == nil {
		return s.coder.Write(p)
	}
	return s.writeStream(p)
}

// writerFunc makes an io.Writer of a function.
type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// writeStream puts bytes on the wire as they are, at the Sender's pace.
func (s *Sender) writeStream(p []byte) (n int, err error) {
	for s.ready() == nil && n < len(p) {
		piece := p[n:min(len(p), n+s.pacer.burst)]
		if s.record(s.pacer.wait(s.ctx, len(piece))) == nil {
			sent, err := s.send(piece)
			n += sent
			s.record(err)
		}
	}
	return n, s.err
}

// send does not drain a serial port, for the line would idle between pieces.
func (s *Sender) send(piece []byte) (int, error) {
	if port, ok := s.conn.(endpoint.Drainer); ok {
		s.flow.beginCall()
		defer s.flow.endCall()
		return port.Queue(piece)
	}
	return s.conn.Send(piece, netip.AddrPort{})
}

// WriteDatagrams is a Write of each slice, but takes fewer system calls. If one
// is too large, it sends none.
func (s *Sender) WriteDatagrams(datagrams [][]byte) error {
	if socket, ok := s.conn.(endpoint.Socket); ok {
		return s.sendDatagrams(socket, datagrams)
	}
	if s.coder != nil {
		// Joined, they fill the words of the line code.
		datagrams = [][]byte{slices.Concat(datagrams...)}
	}
	for _, datagram := range datagrams {
		if _, err := s.Write(datagram); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sender) sendDatagrams(socket endpoint.Socket, datagrams [][]byte) error {
	for _, datagram := range datagrams {
		if len(datagram) > MaxDatagram {
			return fmt.Errorf("%s: %d bytes do not fit a datagram, which holds %d", s, len(datagram), MaxDatagram)
		}
	}
	for s.ready() == nil && len(datagrams) > 0 {
		n, cost := s.pacer.batch(datagrams)
		if s.record(s.pacer.wait(s.ctx, cost)) == nil {
			s.record(socket.SendBatch(datagrams[:n]))
		}
		datagrams = datagrams[n:]
		s.tellOfUndelivered()
	}
	return s.err
}

// tellOfUndelivered does not wait for the end, which a live feed may not come to for weeks.
func (s *Sender) tellOfUndelivered() {
	if s.delivery != nil && s.undelivered.isNews(s.Undelivered()) {
		s.hint(fmt.Sprintf("%s: datagrams are not arriving: %s", s, s.delivery.WhyUndelivered()))
	}
}

// ready connects if that is yet to do, and says what stands in the way of writing.
func (s *Sender) ready() error {
	if s.err != nil || s.conn != nil {
		return s.err
	}
	conn, err := s.port.Connect(s.ctx)
	if err != nil {
		s.err = cmp.Or(context.Cause(s.ctx), err)
		return s.err
	}
	s.conn = conn
	context.AfterFunc(s.ctx, func() { conn.Close() })
	if delivery, ok := conn.(endpoint.DeliveryWatcher); ok {
		s.delivery = delivery
		delivery.WatchDelivery()
	}
	if _, isSerial := conn.(endpoint.Drainer); isSerial {
		go func() {
			if s.flow.awaitHold(s.ctx, conn) {
				s.hint(heldHint)
			}
		}()
	}
	return nil
}

// record keeps the first failure, and returns it.
func (s *Sender) record(err error) error {
	if err != nil && s.err == nil {
		s.err = cmp.Or(context.Cause(s.ctx), fmt.Errorf("%s: %w", s, err))
	}
	return s.err
}

// Close waits until all has left a serial port or a UDP socket, and briefly for a TCP receiver.
// It also returns the failure of any earlier Write, except a datagram too large.
func (s *Sender) Close() error {
	if s.err == net.ErrClosed { // A failure of the wire would be wrapped.
		return nil
	}
	if s.conn != nil {
		if s.err == nil {
			s.record(s.finish())
		}
		s.conn.Close()
	}
	s.cancel()
	s.port.Close()
	err := s.err
	s.err = net.ErrClosed
	return err
}

func (s *Sender) finish() error {
	if port, ok := s.conn.(endpoint.Drainer); ok {
		s.flow.beginCall()
		defer s.flow.endCall()
		return port.Drain()
	}
	if s.delivery != nil {
		s.delivery.AwaitDelivery(s.ctx)
		s.tellOfUndelivered()
	}
	if s.port.Traits().Calls {
		return hangUp(s.conn)
	}
	return nil
}

// hangUp reads whatever the receiver has said, such as a device server's banner.
// A close with that unread would reset the connection, and lose our last bytes.
func hangUp(conn endpoint.Conn) error {
	if err := conn.CloseSend(); err != nil {
		return err
	}
	timeout := time.AfterFunc(hangUpTimeout, func() { conn.Close() })
	buffer := make([]byte, 4096)
	for {
		if _, _, err := conn.Receive(buffer); err != nil {
			if timedOut := !timeout.Stop(); timedOut || errors.Is(err, io.EOF) {
				return nil
			}
			return err
		}
	}
}
