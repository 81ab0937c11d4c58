package endpoint

import (
	"math/bits"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
)

// A Socket is the Conn of a UDP endpoint. What the network says of an earlier
// datagram, such as that nobody was listening, is no failure of a Socket.
type Socket interface {
	Conn

	// SendBatch sends each slice as a datagram to the address that was dialled,
	// in as few system calls as it can.
	SendBatch(datagrams [][]byte) error
	// ReceiveBatch waits for a datagram, and takes as many more as have come and
	// have a buffer. It shortens the first n buffers to their datagrams, and
	// always uses a buffer's whole capacity.
	ReceiveBatch(buffers [][]byte) (n int, err error)

	// ReadBuffer returns the size that the system granted, against which it
	// counts the DatagramCharge of each datagram that waits. Linux takes back the
	// charges of those that were read only a quarter of the buffer at a time.
	ReadBuffer() int
	// RequestReadBuffer asks for another size. The system may grant less.
	RequestReadBuffer(size int)

	// Undelivered counts the datagrams that are known not to have arrived: those
	// that could not be sent, and those that the network refused. Refusals can
	// merge or get lost, so there may have been more.
	Undelivered() int64
}

const (
	// socketBuffer is what a UDP socket asks for at first.
	socketBuffer = 4 << 20
	// leastSocketBuffer is what any system grants.
	leastSocketBuffer = 64 << 10

	// sendAttempts allows for errors about earlier datagrams, each of which takes
	// the place of one attempt.
	sendAttempts = 3
)

// DatagramCharge estimates, from above, how much of a receive buffer a datagram
// of n bytes takes. Linux charges for the memory that holds it, and other
// systems charge less.
func DatagramCharge(n int) int {
	const (
		descriptor = 256  // struct sk_buff
		headroom   = 448  // the packet's headers, and struct skb_shared_info
		cardBuffer = 2048 // what most network cards give a packet of any size
		fragment   = 1232 // the least that a path carries in one packet
	)
	overLoopback := 1<<bits.Len(uint(n+headroom-1)) + descriptor
	overNetwork := max(1, (n+fragment-1)/fragment) * (cardBuffer + descriptor)
	return max(overLoopback, overNetwork)
}

// A udpSocket is one socket of the system's.
type udpSocket struct {
	*net.UDPConn
	batches           *ipv4.PacketConn // whose batches serve IPv6 as well
	sending, arriving []ipv4.Message
}

func newUDPSocket(conn *net.UDPConn) *udpSocket {
	s := &udpSocket{UDPConn: conn, batches: ipv4.NewPacketConn(conn)}
	s.RequestReadBuffer(socketBuffer)
	return s
}

// RequestReadBuffer asks for less and less, for the BSDs and macOS refuse a
// size that Linux would cut down.
func (s *udpSocket) RequestReadBuffer(size int) {
	for s.SetReadBuffer(size) != nil && size > leastSocketBuffer {
		size /= 2
	}
}

func (s *udpSocket) ReadBuffer() int {
	size := leastSocketBuffer
	withDescriptor(s.UDPConn, func(fd uintptr) {
		if granted, err := readBufferOf(fd); err == nil {
			size = granted
		}
	})
	return size
}

func (s *udpSocket) CloseSend() error { return nil }

// writeSome sends the first n datagrams. It fails only if n is 0.
func (s *udpSocket) writeSome(datagrams [][]byte) (n int, err error) {
	if hasBatches && len(datagrams) > 1 {
		s.sending = messagesFor(s.sending, datagrams)
		n, err = s.batches.WriteBatch(s.sending, 0)
		return max(n, 0), err
	}
	if _, err := s.Write(datagrams[0]); err != nil {
		return 0, err
	}
	return 1, nil
}

func (s *udpSocket) readSome(buffers [][]byte) (n int, err error) {
	for i, buffer := range buffers {
		buffers[i] = buffer[:cap(buffer)]
	}
	if !hasBatches {
		length, err := s.Read(buffers[0])
		if err != nil {
			return 0, err
		}
		buffers[0] = buffers[0][:length]
		return 1, nil
	}
	s.arriving = messagesFor(s.arriving, buffers)
	n, err = s.batches.ReadBatch(s.arriving, 0)
	if err != nil {
		return 0, err
	}
	for i, message := range s.arriving[:n] {
		buffers[i] = buffers[i][:message.N]
	}
	return n, nil
}

func messagesFor(reuse []ipv4.Message, buffers [][]byte) []ipv4.Message {
	messages := reuse[:0]
	for i := range buffers {
		messages = append(messages, ipv4.Message{Buffers: buffers[i : i+1]})
	}
	return messages
}

// unmapped gives an IPv4 address in its own form, where a socket for both
// families gave it in IPv6's.
func unmapped(ip net.IP) netip.Addr {
	address, _ := netip.AddrFromSlice(ip)
	return address.Unmap()
}
