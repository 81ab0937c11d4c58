package link

import (
	"encoding/binary"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/transport"
)

// A givenWire is the caller's wire, with what a link must know of it.
type givenWire struct {
	conn          transport.Conn
	traits        session.Wire
	local, remote net.Addr // or nil
}

var errNilWire = errors.New("link: the wire is nil")

func wireOfBytes(wire io.ReadWriteCloser) (givenWire, error) {
	if wire == nil {
		return givenWire{}, errNilWire
	}
	_, isUDP := wire.(*net.UDPConn)
	w := givenWire{conn: streamWire{wire, isUDP}, traits: session.Wire{Datagrams: isUDP}}
	if conn, ok := wire.(net.Conn); ok {
		w.local, w.remote = conn.LocalAddr(), conn.RemoteAddr()
	}
	if isUDP && w.remote == nil {
		return givenWire{}, errors.New("link: the UDP socket is not connected: use NewPacket or NewPacketMux")
	}
	return w, nil
}

func wireOfPackets(wire net.PacketConn, peer net.Addr) (givenWire, error) {
	if wire == nil {
		return givenWire{}, errNilWire
	}
	traits := session.Wire{Datagrams: true, Listens: peer == nil}
	return givenWire{&packetWire{PacketConn: wire, peer: peer}, traits, wire.LocalAddr(), peer}, nil
}

// isPassing reports whether an error of a datagram socket says only that one datagram
// failed, as when the peer is not listening yet or the network is down for a while.
func isPassing(err error) bool {
	_, fromSystem := errors.AsType[*os.SyscallError](err)
	return fromSystem
}

// A streamWire is a wire of bytes, or a connected UDP socket.
type streamWire struct {
	io.ReadWriteCloser
	isUDP bool
}

func (w streamWire) Receive(p []byte) (int, netip.AddrPort, error) {
	n, err := w.Read(p)
	if w.isUDP && isPassing(err) {
		return 0, netip.AddrPort{}, nil
	}
	return n, netip.AddrPort{}, err
}

func (w streamWire) Send(p []byte, _ netip.AddrPort) (int, error) {
	n, err := w.Write(p)
	if w.isUDP && isPassing(err) {
		return len(p), nil
	}
	return n, err
}

// A packetWire is a wire of datagrams. Without a peer, it listens.
type packetWire struct {
	net.PacketConn
	peer    net.Addr
	senders addressBook
}

func (w *packetWire) Receive(p []byte) (int, netip.AddrPort, error) {
	n, from, err := w.ReadFrom(p)
	switch {
	case isPassing(err):
		return 0, netip.AddrPort{}, nil
	case err != nil || w.peer != nil || from == nil:
		return n, netip.AddrPort{}, err
	}
	return n, w.senders.numberOf(from), nil
}

func (w *packetWire) Send(p []byte, to netip.AddrPort) (int, error) {
	address := w.peer
	if address == nil {
		address = w.senders.addressOf(to)
		if address == nil {
			return len(p), nil
		}
	}
	n, err := w.WriteTo(p, address)
	if isPassing(err) {
		return len(p), nil
	}
	return n, err
}

// rememberedAddresses is how many senders an addressBook holds.
const rememberedAddresses = 256

// An addressBook lets the protocol, which knows only UDP addresses, answer senders on
// any other network. It gives each a made-up address of port 0.
type addressBook struct {
	mu      sync.Mutex
	entries []addressEntry // the latest used last
	serial  uint32
}

type addressEntry struct {
	number  netip.AddrPort
	address net.Addr
}

func (b *addressBook) numberOf(address net.Addr) netip.AddrPort {
	if udp, ok := address.(*net.UDPAddr); ok && udp.Port != 0 {
		return udp.AddrPort()
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	name := address.String()
	if e, ok := b.use(func(e addressEntry) bool { return e.address.String() == name }); ok {
		return e.number
	}
	if len(b.entries) == rememberedAddresses {
		b.entries = slices.Delete(b.entries, 0, 1)
	}
	b.serial++
	number := netip.AddrPortFrom(netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, b.serial))), 0)
	b.entries = append(b.entries, addressEntry{number, address})
	return number
}

// addressOf returns nil for a sender that was forgotten.
func (b *addressBook) addressOf(number netip.AddrPort) net.Addr {
	if number.Port() != 0 {
		return net.UDPAddrFromAddrPort(number)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	e, _ := b.use(func(e addressEntry) bool { return e.number == number })
	return e.address
}

func (b *addressBook) use(matches func(addressEntry) bool) (addressEntry, bool) {
	i := slices.IndexFunc(b.entries, matches)
	if i < 0 {
		return addressEntry{}, false
	}
	e := b.entries[i]
	b.entries = append(slices.Delete(b.entries, i, i+1), e)
	return e, true
}
