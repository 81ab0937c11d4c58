package session

import (
	"net/netip"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/stream/bare"
)

// A bareLink is the protocol without frames: each connection or datagram is an IV
// and then ciphertext. It has one path at a time, and knows nothing of a peer.
type bareLink struct {
	*core
	suite                *bare.Suite
	encrypter, decrypter *feedback.Stream
	received             *receiveStream

	open     bool           // there is a path
	ended    bool           // a TCP connection has brought data, and has closed
	sentIV   bool           // on this connection
	peerIV   []byte         // as much of it as has come
	address  netip.AddrPort // a UDP listener's latest sender with a true IV
	hasHeard bool           // this connection has brought data
	warned   bool           // this tick has had a BadStart
}

func newBareLink(c *core) *bareLink {
	suite := bare.NewSuite(c.config.Key, bareFormat)
	return &bareLink{
		core:      c,
		suite:     suite,
		encrypter: suite.Encrypter(),
		decrypter: suite.Decrypter(),
		received:  &receiveStream{output: &c.output, events: &c.events},
	}
}

func (b *bareLink) onPathOpened(p *Path) {
	p.trusted = true
	b.open = true
	b.ended = false
	b.sentIV = false
	b.hasHeard = false
	b.peerIV = b.peerIV[:0]
}

// onPathClosed takes the end of a TCP connection that has brought data for the end of the data.
func (b *bareLink) onPathClosed(*Path) {
	b.open = false
	b.ended = b.hasHeard && b.config.Wire.Connections
}

// canReceive stops the reading of the wire while the output is full. A bare link has no
// receive window to give its peer, so nothing else can slow that down.
func (b *bareLink) canReceive() bool {
	return max(b.output.size, len(b.output.chunks)) < b.config.receiveWindow(false)
}

func (b *bareLink) receive(_ *Path, wire []byte, from netip.AddrPort) {
	if b.config.Wire.Datagrams {
		b.peerIV = b.peerIV[:0]
	}
	if missing := bare.IVSize - len(b.peerIV); missing > 0 {
		n := min(missing, len(wire))
		b.peerIV = append(b.peerIV, wire[:n]...)
		wire = wire[n:]
		if n < missing || !b.acceptIV(from) {
			return
		}
		b.decrypter.Reset(b.peerIV)
	}
	b.decrypter.XORKeyStream(wire, wire)
	if len(wire) > 0 || b.config.Wire.Datagrams {
		b.hasHeard = true
		b.output.push(b.received, wire)
	}
}

// acceptIV reports whether to decrypt what follows an IV. A byte stream is decrypted even
// after a false IV, since this end may have joined it late. A datagram is dropped.
func (b *bareLink) acceptIV(from netip.AddrPort) bool {
	if b.suite.IsIV(b.peerIV) {
		b.address = from
		return true
	}
	if !b.warned {
		b.warned = true
		b.Report(Event{Kind: BadStart})
	}
	return !b.config.Wire.Datagrams
}

func (b *bareLink) wantsToSend(*Path) bool {
	wire := b.config.Wire
	hasAddress := !wire.Datagrams || !wire.Listens || b.address.IsValid()
	return b.HasUnsent() && !b.isLeaving() && hasAddress
}

func (b *bareLink) send(_ *Path, wire []byte) ([]byte, netip.AddrPort) {
	if !b.sentIV || b.config.Wire.Datagrams {
		wire = append(wire, b.suite.NewIV()...)
		b.encrypter.Reset(wire)
		b.sentIV = true
	}
	b.datagrams.startClock(b.now)
	var data []byte
	if b.config.Datagrams {
		data = b.datagrams.waiting[0].data
		b.datagrams.drop(1)
	} else {
		data = b.stream.from(b.sent)
		data = data[:min(len(data), b.batchSize(b.config.FixedFrame(), BulkBatch, b.rate()))]
	}
	from := len(wire)
	wire = slices.Grow(wire, len(data))[:from+len(data)]
	b.encrypter.XORKeyStream(wire[from:], data)
	b.markSent(len(data), false)
	return wire, b.address
}

func (b *bareLink) describePeer() Peer {
	return Peer{Up: b.open, Gone: b.ended, Complete: true}
}

func (b *bareLink) inputLimit() int {
	return max(b.config.unmeasuredInputLimit(), 2*b.config.FixedFrame())
}

func (b *bareLink) onTick()                             { b.warned = false }
func (b *bareLink) tick() time.Duration                 { return b.baseTick }
func (b *bareLink) deadline(latest time.Time) time.Time { return latest }
func (b *bareLink) updatePeerState()                    { b.changes++ }
func (b *bareLink) incoming() *receiveStream            { return b.received }
func (b *bareLink) rate() float64                       { return b.config.lineRate() }
func (b *bareLink) onLeave()                            { b.changes++ }
func (b *bareLink) parted() bool                        { return !b.Busy() }

// A bare link has no timers, measures nothing, and knows of no loss to report at its close.

func (b *bareLink) onActivity(*Path, []byte) {}
func (b *bareLink) advance()                 {}
func (b *bareLink) onInput()                 {}
func (b *bareLink) onClose()                 {}
