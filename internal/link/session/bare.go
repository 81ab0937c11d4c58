package session

import (
	"net/netip"
	"slices"

	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/bare"
)

// A bareLink is the protocol without frames: each connection or datagram is an IV
// and then ciphertext. It has one path at a time, and knows nothing of a peer.
type bareLink struct {
	suite                *bare.Suite
	encrypter, decrypter *feedback.Stream

	started  bool           // the connection's IV has been sent
	iv       []byte         // as much of the peer's as has come
	address  netip.AddrPort // a UDP listener's latest sender with a true IV
	received bool           // the connection has brought something
	warned   bool           // this tick has had a BadStart
}

func newBareLink(key *keys.Key) *bareLink {
	suite := bare.NewSuite(key, bareFormat)
	return &bareLink{suite: suite, encrypter: suite.Encrypter(), decrypter: suite.Decrypter()}
}

func (e *End) openBare(p *Path) {
	p.trusted = true
	e.peer.up = true
	e.peer.gone = false
	e.bare.started = false
	e.bare.received = false
	e.bare.iv = e.bare.iv[:0]
}

// closeBare takes the end of a TCP connection that has brought data for the end of the data.
func (e *End) closeBare() {
	e.peer.up = false
	e.peer.gone = e.bare.received && e.config.Wire.Connections
}

func (e *End) receiveBare(wire []byte, from netip.AddrPort) {
	b := e.bare
	if e.config.Wire.Datagrams {
		b.iv = b.iv[:0]
	}
	if missing := bare.IVSize - len(b.iv); missing > 0 {
		n := min(missing, len(wire))
		b.iv = append(b.iv, wire[:n]...)
		wire = wire[n:]
		if n < missing || !e.acceptIV(from) {
			return
		}
		b.decrypter.Reset(b.iv)
	}
	b.decrypter.XORKeyStream(wire, wire)
	if len(wire) > 0 || e.config.Wire.Datagrams {
		b.received = true
		e.output.push(e.peer.stream, wire)
	}
}

// acceptIV reports whether to decrypt what follows an IV. A byte stream is decrypted even
// after a false IV, since this end may have joined it late. A datagram is dropped.
func (e *End) acceptIV(from netip.AddrPort) bool {
	b := e.bare
	if b.suite.IsIV(b.iv) {
		b.address = from
		return true
	}
	if !b.warned {
		b.warned = true
		e.Report(Event{Kind: BadStart})
	}
	return !e.config.Wire.Datagrams
}

func (e *End) canSendBare() bool {
	wire := e.config.Wire
	return e.HasUnsent() && !e.leaving && (!wire.Datagrams || !wire.Listens || e.bare.address.IsValid())
}

func (e *End) sendBare(wire []byte) ([]byte, netip.AddrPort) {
	b := e.bare
	if !b.started || e.config.Wire.Datagrams {
		wire = append(wire, b.suite.NewIV()...)
		b.encrypter.Reset(wire)
		b.started = true
	}
	var data []byte
	if e.config.Datagrams {
		data = e.datagrams.waiting[0].data
		e.datagrams.drop(1)
	} else {
		data = e.stream.from(e.sent)
		data = data[:min(len(data), e.batchSize(e.frameSize()))]
	}
	from := len(wire)
	wire = slices.Grow(wire, len(data))[:from+len(data)]
	b.encrypter.XORKeyStream(wire[from:], data)
	e.markSent(len(data))
	return wire, b.address
}

// Busy reports whether anything that Send returned is still being written.
func (e *End) Busy() bool {
	return slices.ContainsFunc(e.paths, func(p *Path) bool { return p.sending })
}
