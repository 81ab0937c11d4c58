package endpoint

import (
	"context"
	"errors"
	"net"
	"time"
)

// dialTimeout keeps the system's back-off from delaying a peer that comes back.
const dialTimeout = 2 * time.Second

// A dialler is a TCP or UDP Port that calls out.
type dialler struct{ Endpoint }

// openDialler refuses a name that does not exist. Any other failure may pass.
func openDialler(ctx context.Context, e Endpoint) (Port, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	host, _, _ := net.SplitHostPort(e.Address)
	if _, err := net.DefaultResolver.LookupHost(ctx, host); isUnknownHost(err) {
		return nil, err
	}
	return dialler{e}, nil
}

func isUnknownHost(err error) bool {
	dns, ok := errors.AsType[*net.DNSError](err)
	return ok && dns.IsNotFound
}

func (d dialler) Connect(ctx context.Context) (Conn, error) {
	conn, err := d.dial(ctx)
	if err != nil {
		return nil, d.explain(err)
	}
	if udp, ok := conn.(*net.UDPConn); ok {
		return newDatagrams(udp), nil
	}
	return tcpStream(conn.(*net.TCPConn)), nil
}

// dial looks the name up apart, since that may take longer than dialTimeout.
func (d dialler) dial(ctx context.Context) (net.Conn, error) {
	host, port, _ := net.SplitHostPort(d.Address)
	addresses, err := net.DefaultResolver.LookupHost(ctx, host)
	for _, address := range ipv4First(addresses) {
		var conn net.Conn
		conn, err = (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, string(d.Kind), net.JoinHostPort(address, port))
		if err == nil {
			return conn, nil
		}
	}
	return nil, err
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

func (d dialler) Close() error { return nil }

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

func (l tcpListener) Close() error { return l.listener.Close() }
