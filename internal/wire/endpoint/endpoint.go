// Package endpoint opens the two sides of a link: standard input and output,
// TCP, UDP and serial ports. It knows nothing of ciphers.
package endpoint

import (
	"context"
	"net/netip"
	"os"
	"time"
)

// A Port gives out one connection after another. Connect is for one goroutine.
type Port interface {
	// Connect dials, accepts or reopens. It makes one attempt.
	Connect(ctx context.Context) (Conn, error)
	Traits() Traits
	// String is the endpoint as a user would type it, with the port number
	// that a listener was given.
	String() string
	Close() error
}

// Traits are what a link must know of a Port.
type Traits struct {
	Datagrams bool // a Receive or a Send is one datagram
	Listens   bool // anyone can reach it
	Calls     bool // connections begin and end as a matter of course, as TCP's do
	Once      bool // there is one connection, and Close does not interrupt it
	File      bool // the input is a regular file
	Terminal  bool // the input is a terminal

	// LineCode says that the endpoint has fec=on. Its Conns still carry raw bytes: the
	// user of the wire applies package linecode, since its pace must allow for the code.
	LineCode bool

	// ByteTime is how long a serial line takes over a byte, and otherwise 0.
	ByteTime time.Duration
}

// A BufferLimiter is a Port of TCP, or of standard input.
type BufferLimiter interface {
	// LimitBuffer asks the system to hold only about so many bytes of input, so
	// that a slow wire slows the writer soon. It is called before Connect.
	LimitBuffer(bytes int)
}

// A Conn is one connection. One goroutine may receive while another sends, and
// any may close it. Only a UDP listener uses the addresses. Conns are comparable.
type Conn interface {
	Receive(p []byte) (n int, from netip.AddrPort, err error)
	Send(p []byte, to netip.AddrPort) (n int, err error)
	// CloseSend passes on the end of the data, where that has a meaning.
	CloseSend() error
	Close() error
}

// Open claims the endpoint's device or address, so that a mistake shows at once.
func (e Endpoint) Open(ctx context.Context) (Port, error) {
	port, err := e.open(ctx)
	return port, e.explain(err)
}

func (e Endpoint) open(ctx context.Context) (Port, error) {
	switch e.Kind {
	case TCP, UDP:
		return openDialler(ctx, e)
	case TCPListen:
		return listenTCP(ctx, e)
	case UDPListen:
		return openDevice(e, listenUDP)
	case Serial:
		return openDevice(e, openSerial)
	}
	info, err := os.Stdin.Stat()
	return Streams(os.Stdin, os.Stdout, err == nil && info.Mode().IsRegular()), nil
}

// Traits returns those of the Port that Open would give, save File and Terminal.
func (e Endpoint) Traits() Traits {
	traits := Traits{
		Datagrams: e.Kind == UDP || e.Kind == UDPListen,
		Listens:   e.Kind == TCPListen || e.Kind == UDPListen,
		Calls:     e.Kind == TCP || e.Kind == TCPListen,
		Once:      e.Kind == Stdio,
		LineCode:  e.FEC,
	}
	if e.Kind == Serial {
		traits.ByteTime = e.Line.byteTime()
	}
	return traits
}

// A device is a Port that is opened at the start, and again after a failure.
type device struct {
	Endpoint
	reopen func(*Endpoint) (Conn, error)
	first  Conn // until Connect takes it
}

func openDevice(e Endpoint, open func(*Endpoint) (Conn, error)) (Port, error) {
	first, err := open(&e)
	if err != nil {
		return nil, err
	}
	return &device{e, open, first}, nil
}

func (d *device) Connect(context.Context) (Conn, error) {
	if conn := d.first; conn != nil {
		d.first = nil
		return conn, nil
	}
	e := d.Endpoint
	conn, err := d.reopen(&e)
	return conn, d.explain(err)
}

func (d *device) Close() error {
	if d.first == nil {
		return nil
	}
	return d.first.Close()
}
