package endpoint

import (
	"context"
	"errors"
	"net"
	"syscall"
	"time"
)

// dialTimeout keeps the system's back-off from delaying a peer that comes back.
const dialTimeout = 2 * time.Second

// A dialler is a TCP or UDP Port that calls out.
type dialler struct {
	Endpoint
	lookUp      func(ctx context.Context, host string) ([]string, error)
	lookUpAfter time.Duration
	bufferLimit int // for TCP; 0 for none
}

// openDialler refuses a name or an interface that does not exist. Any other
// failure may pass.
func openDialler(ctx context.Context, e Endpoint) (Port, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	d := dialler{Endpoint: e, lookUp: net.DefaultResolver.LookupHost, lookUpAfter: lookUpAfter}
	if _, err := d.addresses(ctx); isUnknownHost(err) {
		return nil, err
	}
	if _, err := e.multicastInterface(); err != nil {
		return nil, err
	}
	return &d, nil
}

func isUnknownHost(err error) bool {
	dns, ok := errors.AsType[*net.DNSError](err)
	return ok && dns.IsNotFound
}

// Connect looks the name up apart, since that may take longer than dialTimeout.
func (d *dialler) Connect(ctx context.Context) (Conn, error) {
	addresses, err := d.addresses(ctx)
	if err != nil {
		return nil, d.explain(err)
	}
	conn, err := d.dialFirst(ctx, addresses)
	if err != nil {
		return nil, d.explain(err)
	}
	if udp, ok := conn.(*net.UDPConn); ok {
		return newDialledUDP(d, udp), nil
	}
	return tcpStream(conn.(*net.TCPConn)), nil
}

func (d *dialler) addresses(ctx context.Context) ([]string, error) {
	host, _, _ := net.SplitHostPort(d.Address)
	addresses, err := d.lookUp(ctx, host)
	return ipv4First(addresses), err
}

// dialFirst connects to the first of the addresses that it can.
func (d *dialler) dialFirst(ctx context.Context, addresses []string) (conn net.Conn, err error) {
	_, port, _ := net.SplitHostPort(d.Address)
	dialer := net.Dialer{Timeout: dialTimeout}
	if d.IsMulticast() {
		dialer.Control = d.prepareToMulticast
	}
	if d.Kind == TCP && d.bufferLimit > 0 {
		dialer.Control = func(_, _ string, raw syscall.RawConn) error {
			return raw.Control(func(fd uintptr) { limitTCP(fd, d.bufferLimit) })
		}
	}
	err = &net.DNSError{IsNotFound: true}
	for _, address := range addresses {
		conn, err = dialer.DialContext(ctx, string(d.Kind), net.JoinHostPort(address, port))
		if err == nil {
			break
		}
	}
	return conn, err
}

// ipv4First orders addresses as a listener picks them. A UDP dial cannot fail
// over, so udp://localhost must mean what udp-listen://localhost does.
func ipv4First(addresses []string) []string {
	var v4, v6 []string
	for _, address := range addresses {
		if net.ParseIP(address).To4() != nil {
			v4 = append(v4, address)
		} else {
			v6 = append(v6, address)
		}
	}
	return append(v4, v6...)
}

func (d *dialler) LimitBuffer(bytes int) { d.bufferLimit = bytes }

func (d *dialler) Close() error { return nil }

type tcpListener struct {
	Endpoint
	listener *net.TCPListener
}

func listenTCP(ctx context.Context, e Endpoint) (Port, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", e.Address)
	if err != nil {
		return nil, err
	}
	e.boundTo(listener.Addr())
	return tcpListener{e, listener.(*net.TCPListener)}, nil
}

// boundTo records the port that the system chose for port 0.
func (e *Endpoint) boundTo(address net.Addr) {
	host, _, _ := net.SplitHostPort(e.Address)
	_, port, _ := net.SplitHostPort(address.String())
	e.Address = net.JoinHostPort(host, port)
}

func (l tcpListener) Connect(ctx context.Context) (Conn, error) {
	defer context.AfterFunc(ctx, func() { l.listener.SetDeadline(time.Unix(1, 0)) })()
	conn, err := l.listener.AcceptTCP()
	if err != nil {
		return nil, l.explain(err)
	}
	return tcpStream(conn), nil
}

// LimitBuffer sets the listening socket, from which connections inherit.
func (l tcpListener) LimitBuffer(bytes int) {
	withDescriptor(l.listener, func(fd uintptr) { limitTCP(fd, bytes) })
}

func (l tcpListener) Close() error { return l.listener.Close() }
