package endpoint

import (
	"net"
	"net/netip"
)

// socketBuffer is what a UDP socket asks for. The system may grant less.
const socketBuffer = 4 << 20

// datagrams is a UDP socket. What the network says of an earlier datagram, such
// as that nobody was listening, is no failure of the socket.
type datagrams struct{ *net.UDPConn }

func newDatagrams(conn *net.UDPConn) Conn {
	conn.SetReadBuffer(socketBuffer)
	return datagrams{conn}
}

func listenUDP(e *Endpoint) (Conn, error) {
	conn, err := net.ListenPacket("udp", e.Address)
	if err != nil {
		return nil, err
	}
	e.boundTo(conn.LocalAddr())
	return newDatagrams(conn.(*net.UDPConn)), nil
}

func (d datagrams) listens() bool { return d.RemoteAddr() == nil }

func (d datagrams) Receive(p []byte) (int, netip.AddrPort, error) {
	for {
		n, from, err := d.ReadFromUDPAddrPort(p)
		if !d.listens() {
			from = netip.AddrPort{}
		}
		if !isAny(err, bounced) {
			return n, from, err
		}
	}
}

func (d datagrams) Send(p []byte, to netip.AddrPort) (int, error) {
	if d.listens() {
		// One address that cannot be reached must not end the socket for all.
		d.WriteToUDPAddrPort(p, to)
		return len(p), nil
	}
	_, err := d.Write(p)
	if isAny(err, bounced) { // which took the place of this Write
		_, err = d.Write(p)
	}
	if err != nil && !isAny(err, bounced) {
		return 0, err
	}
	return len(p), nil
}

func (d datagrams) CloseSend() error { return nil }
