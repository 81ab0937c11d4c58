package endpoint

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// lookUpAfter is how long a name's address may be silent before the name is
// looked up again, and the time between such look-ups.
const lookUpAfter = 5 * time.Second

// A dialledUDP sends to one address. UDP has no connection that would break when
// a name moves to another, so it follows the name itself, on a new socket.
type dialledUDP struct {
	socket atomic.Pointer[udpSocket]

	undelivered atomic.Int64
	latestCause atomic.Pointer[error] // of an undelivered datagram
	isWatched   atomic.Bool           // whether the socket has an error queue

	sent, heard atomic.Bool // since followName last looked

	replacing sync.Mutex // against Close
	stop      context.CancelFunc
}

func newDialledUDP(d *dialler, conn *net.UDPConn) *dialledUDP {
	ctx, stop := context.WithCancel(context.Background())
	u := &dialledUDP{stop: stop}
	u.socket.Store(newUDPSocket(conn))
	if !d.literalAddress().IsValid() {
		go u.followName(ctx, d)
	}
	return u
}

func (u *dialledUDP) followName(ctx context.Context, d *dialler) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(d.lookUpAfter):
		}
		sent := u.sent.Swap(false)
		if heard := u.heard.Swap(false); sent && !heard {
			u.lookUpAgain(ctx, d)
		}
	}
}

// lookUpAgain stays with an address while the name has it, since a collector may
// never reply. It also stays if the look-up fails.
func (u *dialledUDP) lookUpAgain(ctx context.Context, d *dialler) {
	present := unmapped(u.socket.Load().RemoteAddr().(*net.UDPAddr).IP)
	addresses, err := d.addresses(ctx)
	if err != nil || slices.ContainsFunc(addresses, func(address string) bool {
		parsed, _ := netip.ParseAddr(address)
		return parsed.Unmap().WithZone("") == present
	}) {
		return
	}
	conn, err := d.dialFirst(ctx, addresses)
	if err != nil {
		return
	}
	u.replacing.Lock()
	defer u.replacing.Unlock()
	if ctx.Err() != nil {
		conn.Close()
		return
	}
	socket := newUDPSocket(conn.(*net.UDPConn))
	if u.isWatched.Load() {
		withDescriptor(socket.UDPConn, enableErrorQueue)
	}
	u.socket.Swap(socket).Close()
}

func (u *dialledUDP) Receive(p []byte) (n int, _ netip.AddrPort, err error) {
	n, err = u.receive(func(s *udpSocket) (int, error) { return s.Read(p) })
	return n, netip.AddrPort{}, err
}

func (u *dialledUDP) ReceiveBatch(buffers [][]byte) (int, error) {
	return u.receive(func(s *udpSocket) (int, error) { return s.readSome(buffers) })
}

func (u *dialledUDP) receive(read func(*udpSocket) (int, error)) (int, error) {
	for {
		socket := u.socket.Load()
		n, err := read(socket)
		switch {
		case err == nil:
			u.heard.Store(true)
			return n, nil
		case isAny(err, refusals):
			u.countUndelivered(err)
		case !isAny(err, unsendable) && socket == u.socket.Load():
			return n, err
		}
	}
}

func (u *dialledUDP) Send(p []byte, _ netip.AddrPort) (int, error) {
	if err := u.SendBatch([][]byte{p}); err != nil {
		return 0, err
	}
	return len(p), nil
}

func (u *dialledUDP) SendBatch(datagrams [][]byte) error {
	u.sent.Store(true)
	for len(datagrams) > 0 {
		n, err := u.sendSome(datagrams)
		if err != nil {
			return err
		}
		datagrams = datagrams[n:]
	}
	return nil
}

// sendSome is done with the first n datagrams, though one may have bounced.
func (u *dialledUDP) sendSome(datagrams [][]byte) (n int, err error) {
	if u.isWatched.Load() {
		return u.sendWatched(datagrams)
	}
	var failure error
	for range sendAttempts {
		n, err = u.socket.Load().writeSome(datagrams)
		if err == nil {
			break
		}
		failure = err
	}
	if err != nil && !isAny(err, refusals) && !isAny(err, unsendable) {
		return 0, err
	}
	if err != nil || isAny(failure, refusals) {
		u.countUndelivered(failure)
	}
	return max(n, 1), nil
}

func (u *dialledUDP) Undelivered() int64 { return u.undelivered.Load() }

func (u *dialledUDP) ReadBuffer() int { return u.socket.Load().ReadBuffer() }

func (u *dialledUDP) RequestReadBuffer(size int) { u.socket.Load().RequestReadBuffer(size) }

func (u *dialledUDP) CloseSend() error { return nil }

func (u *dialledUDP) Close() error {
	u.replacing.Lock()
	defer u.replacing.Unlock()
	u.stop()
	return u.socket.Load().Close()
}
