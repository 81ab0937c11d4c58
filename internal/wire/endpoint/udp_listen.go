package endpoint

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// A listeningUDP takes datagrams from anyone.
//
// On a wildcard address, the system would choose a reply's source by its routes.
// The peer, or its NAT, takes replies only from the address that it dialled. So
// the listener asks where each datagram was sent, and replies from there.
type listeningUDP struct {
	*udpSocket
	undelivered atomic.Int64

	control       []byte // for Receive; nil if the system does not say, or need not
	destinationIn func(control []byte) net.IP
	dialled       dialledAddresses
}

func listenUDP(e *Endpoint) (Conn, error) {
	conn, err := bindUDP(e)
	if err != nil {
		return nil, err
	}
	e.boundTo(conn.LocalAddr())
	l := &listeningUDP{udpSocket: newUDPSocket(conn)}
	if local := conn.LocalAddr().(*net.UDPAddr).IP; local.IsUnspecified() {
		l.askForDestinations(local.To4() != nil)
	}
	return l, nil
}

func bindUDP(e *Endpoint) (*net.UDPConn, error) {
	if e.IsMulticast() {
		return e.joinGroup()
	}
	conn, err := net.ListenPacket("udp", e.Address)
	if err != nil {
		return nil, err
	}
	return conn.(*net.UDPConn), nil
}

// askForDestinations uses IPv6's option on a socket for both families.
func (l *listeningUDP) askForDestinations(onlyIPv4 bool) {
	if onlyIPv4 && l.batches.SetControlMessage(ipv4.FlagDst, true) == nil {
		l.control = ipv4.NewControlMessage(ipv4.FlagDst)
		l.destinationIn = func(control []byte) net.IP {
			var message ipv4.ControlMessage
			message.Parse(control)
			return message.Dst
		}
	}
	if !onlyIPv4 && ipv6.NewPacketConn(l.UDPConn).SetControlMessage(ipv6.FlagDst, true) == nil {
		l.control = ipv6.NewControlMessage(ipv6.FlagDst)
		l.destinationIn = func(control []byte) net.IP {
			var message ipv6.ControlMessage
			message.Parse(control)
			return message.Dst
		}
	}
}

func (l *listeningUDP) Receive(p []byte) (int, netip.AddrPort, error) {
	for {
		n, from, err := l.receive(p)
		if !isAny(err, refusals) && !isAny(err, unsendable) {
			return n, from, err
		}
	}
}

func (l *listeningUDP) receive(p []byte) (int, netip.AddrPort, error) {
	if l.control == nil {
		return l.ReadFromUDPAddrPort(p)
	}
	n, controlLength, _, from, err := l.ReadMsgUDPAddrPort(p, l.control)
	if err != nil {
		return 0, from, err
	}
	if local := unmapped(l.destinationIn(l.control[:controlLength])); local.IsValid() && !local.IsMulticast() {
		l.dialled.remember(from, local)
	}
	return n, from, nil
}

func (l *listeningUDP) ReceiveBatch(buffers [][]byte) (int, error) {
	for {
		n, err := l.readSome(buffers)
		if !isAny(err, refusals) && !isAny(err, unsendable) {
			return n, err
		}
	}
}

// Send never fails: one address that cannot be reached must not end the socket for all.
func (l *listeningUDP) Send(p []byte, to netip.AddrPort) (int, error) {
	if local, ok := l.dialled.by(to); ok {
		// This fails if the address was a broadcast's, or is no longer ours.
		if _, _, err := l.WriteMsgUDPAddrPort(p, sourceControl(local), to); err == nil {
			return len(p), nil
		}
	}
	if _, err := l.WriteToUDPAddrPort(p, to); err != nil {
		l.undelivered.Add(1)
	}
	return len(p), nil
}

func (l *listeningUDP) SendBatch([][]byte) error {
	return errors.New("a UDP listener has dialled no address")
}

func (l *listeningUDP) Undelivered() int64 { return l.undelivered.Load() }

// sourceControl returns the control message that sets a datagram's source.
func sourceControl(source netip.Addr) []byte {
	if source.Is4() {
		return (&ipv4.ControlMessage{Src: source.AsSlice()}).Marshal()
	}
	return (&ipv6.ControlMessage{Src: source.AsSlice()}).Marshal()
}

// maxRecentSenders bounds what a flood of strangers can make a listener keep.
const maxRecentSenders = 1024

// dialledAddresses holds the local address that each recent sender used. When
// recent is full it becomes older, so a peer that keeps sending is kept.
type dialledAddresses struct {
	mu            sync.Mutex
	recent, older map[netip.AddrPort]netip.Addr
}

func (d *dialledAddresses) remember(sender netip.AddrPort, local netip.Addr) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.recent == nil || len(d.recent) == maxRecentSenders {
		d.older = d.recent
		d.recent = make(map[netip.AddrPort]netip.Addr)
	}
	d.recent[sender] = local
}

func (d *dialledAddresses) by(sender netip.AddrPort) (local netip.Addr, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	local, ok = d.recent[sender]
	if !ok {
		local, ok = d.older[sender]
	}
	return local, ok
}
