package link

import (
	"net/netip"
	"slices"

	bareformat "github.com/sssc/sssc/internal/bare"
	"github.com/sssc/sssc/internal/feedback"
)

// bare is the protocol without frames: each connection or datagram is an IV and
// then ciphertext. It has one path at a time, and knows nothing of a peer.
type bare struct {
	*link
	suite     *bareformat.Suite
	encrypter *feedback.Stream // of the connection
	started   bool             // whether the connection's IV has been sent
	address   netip.AddrPort   // a UDP listener's latest sender with a true IV
	received  bool             // whether the connection has brought anything
	hungUp    bool             // whether a TCP connection that did so has closed
	warned    bool             // whether this tick has had a BadStart
}

func newBare(l *link) *bare {
	return &bare{link: l, suite: bareformat.NewSuite(l.Key, bareFormat)}
}

func (b *bare) opened(p *path) func([]byte, netip.AddrPort) {
	p.trusted, b.peer.up = true, true
	b.encrypter, b.started, b.received, b.hungUp = b.suite.Encrypter(), false, false, false
	b.changed.Broadcast()

	decrypter := b.suite.Decrypter()
	var iv []byte
	return func(wire []byte, from netip.AddrPort) {
		if b.wire.Datagrams {
			iv = iv[:0]
		}
		if missing := bareformat.IVSize - len(iv); missing > 0 {
			n := min(missing, len(wire))
			iv, wire = append(iv, wire[:n]...), wire[n:]
			if n < missing || !b.start(iv, from) {
				return
			}
			decrypter.Reset(iv)
		}
		decrypter.XORKeyStream(wire, wire)
		b.output(wire)
	}
}

// start takes the mutex, and reports whether to read on behind an IV. Only a
// stream can have been joined late.
func (b *bare) start(iv []byte, from netip.AddrPort) bool {
	isTrue := b.suite.IsIV(iv)
	b.mu.Lock()
	defer b.mu.Unlock()
	if !isTrue && !b.warned {
		b.warned = true
		b.emit(Event{Kind: BadStart})
	}
	if isTrue && from != b.address {
		b.address = from
		b.link.review()
	}
	return isTrue || !b.wire.Datagrams
}

// output takes the mutex. With no window to give the peer, it waits for room.
func (b *bare) output(plaintext []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for (b.queue.size >= b.window || len(b.queue.chunks) >= b.window) && !b.stopped {
		b.changed.Wait()
	}
	if len(plaintext) > 0 || b.wire.Datagrams {
		b.received = true
		b.queue.push(b.peer, plaintext)
		b.queue.ready.Signal()
	}
}

func (b *bare) closed(*path) { b.peer.up, b.hungUp = false, b.received && b.wire.Calls }

func (b *bare) compose(p *path) (netip.AddrPort, bool) {
	if !b.waiting || b.leaving || b.wire.Datagrams && b.wire.Listens && !b.address.IsValid() {
		return b.address, false
	}
	p.buffer = p.buffer[:0]
	if !b.started || b.wire.Datagrams {
		p.buffer = append(p.buffer, b.suite.NewIV()...)
		b.encrypter.Reset(p.buffer)
		b.started = true
	}
	encrypter, to := b.encrypter, b.address
	b.lend(min(len(b.input), b.batch), func(input []byte) {
		from := len(p.buffer)
		p.buffer = slices.Grow(p.buffer, len(input))[:from+len(input)]
		encrypter.XORKeyStream(p.buffer[from:], input)
	})
	return to, true
}

func (b *bare) tick() {
	b.warned = false
	if !b.parted() {
		b.idle = 0
	}
}

func (b *bare) review() {}

func (b *bare) inputDone() bool {
	state := b.call.state
	return state.isEnd() && b.hungUp || state == inputFinal && b.lingered()
}

func (b *bare) parted() bool { return len(b.paths) == 0 || !b.paths[0].sending }

func (b *bare) close() {}
