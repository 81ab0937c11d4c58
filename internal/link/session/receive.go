package session

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
)

// canReceive is always true, since the receive window keeps the peer from overfilling the output.
func (e *sealedLink) canReceive() bool { return true }

func (e *sealedLink) onActivity(p *Path, wire []byte) {
	e.turns.onBytes(e.now, e.tick())
	if e.peer.up {
		return
	}
	e.absence.onBytes(e.now, len(wire))
	if e.config.Wire.LineCode {
		e.absence.saw(sawNoWords)
	} else if !e.config.Wire.Datagrams && p.detector.Detect(wire) {
		e.absence.saw(sawWords)
	}
}

func (e *sealedLink) receive(p *Path, wire []byte, from netip.AddrPort) {
	e.absence.saw(sawBytes)
	if e.config.Wire.Datagrams {
		p.scanner.Reset(0)
	}
	p.scanner.Feed(wire)
	for !p.closed {
		f, ok := p.scanner.Next()
		if !ok {
			e.replaceStaleScanner(p, wire)
			return
		}
		e.onFrame(f, route{p, from})
	}
}

// onFrame takes a verified frame. Nothing else on the wire has any effect.
func (e *sealedLink) onFrame(f frame.Frame, via route) {
	kind := kindOf(f.Header)
	var st status
	isStatus := false
	if kind == kindStatus {
		st, isStatus = parseStatus(f.Payload, &e.ack, e.config.Channels)
	}
	switch {
	case f.Version != frame.Version:
		return
	case runOf(f.Stream) == e.config.Run:
		e.absence.saw(sawEcho)
		return
	case kind == kindHello:
		e.onHello(f, via)
	case !carriesData(kind) && kind != kindAnswer && !isStatus:
		return // from a later version
	case e.inSession(f.Header):
		if kind != kindAnswer {
			e.session.keys.onFrame(f.Header)
		}
		if e.acceptRoute(f, via) {
			e.onSessionFrame(f, st)
		}
	case !carriesData(kind):
		if e.beginSession(f, st, via) && isStatus {
			e.onStatus(st, f.Offset)
		}
		e.updatePeerState()
	}
	if !carriesData(kind) {
		e.turns.take(e.now)
	}
}

func (e *sealedLink) onSessionFrame(f frame.Frame, st status) {
	s, p, kind := e.session, e.peer, kindOf(f.Header)
	// Skipped wire is mere noise only if no plaintext is missing. Otherwise it was a frame.
	if f.Skipped > 0 && p.up && f.Offset == p.stream.highest && p.stream.complete() {
		e.Report(Event{Kind: Noise, Length: f.Skipped})
	}
	e.watchBitErrors(f)
	p.noisy = p.noisy || f.Skipped > 0 && p.up
	isNewest, isData := f.Position.Compare(s.latest) > 0, carriesData(kind)
	p.acks.OnFrame(e.now, e.codec.WireSize(f.Length, f.Flags), int(f.Skipped), isNewest, isData)
	if isNewest {
		s.latest = f.Position
		s.heardAt = e.now
		s.silent = 0
		s.mutual = true
		s.heard = !p.status.leaving
		s.route.path.unheard = 0
		e.absence.saw(sawPeer)
		if p.resends && f.Offset > p.stream.highest {
			p.acks.Hurry() // A gap has opened.
		}
	}

	wasComplete := p.stream.complete()
	switch {
	case isData:
		e.onData(f, isNewest)
	case kind == kindStatus && isNewest:
		e.onStatus(st, f.Offset)
	}
	if isNewest && (!isData || !p.up) || !wasComplete && p.stream.complete() {
		e.updatePeerState()
	}
}

func (e *sealedLink) onData(f frame.Frame, isNewest bool) {
	p := e.peer
	// The peer sends data only while it hears this end, so the route works both ways.
	if isNewest {
		e.session.lapsed = 0
		e.session.peerDeaf = !e.knowsPeer()
	}
	if !e.knowsPeer() || p.gone || f.Offset > math.MaxInt64 {
		return
	}
	p.lastData = e.ticks
	if kindOf(f.Header) == kindFlows {
		if isNewest && e.config.Channels {
			e.onFlows(f.Payload)
			p.stream.sentUpTo(e.now, f.Offset)
		}
		return
	}
	e.nagle.onPeerData()

	switch kindOf(f.Header) {
	case kindData:
		e.acceptOriginal(f.Offset, f.Payload, isNewest)
	case kindBundle:
		offset := f.Offset
		for datagram, rest, ok := cutDatagram(f.Payload); ok; datagram, rest, ok = cutDatagram(rest) {
			e.acceptOriginal(offset, datagram, isNewest)
			offset += uint64(len(datagram))
		}
	case kindResent:
		if len(f.Payload) <= offsetSize || !p.resends {
			return
		}
		if offset := binary.BigEndian.Uint64(f.Payload); offset < f.Offset {
			p.stream.accept(e.now, offset, f.Payload[offsetSize:], e.receiveWindow())
			p.stream.sentUpTo(e.now, f.Offset)
		}
	}
}

// acceptOriginal takes bytes or a datagram that were sent for the first time.
func (e *sealedLink) acceptOriginal(offset uint64, data []byte, isNewest bool) {
	stream := e.peer.stream
	if len(data) > 0 {
		if !stream.accept(e.now, offset, data, e.receiveWindow()) {
			e.Report(Event{Kind: Repeat, Offset: int64(offset), Length: int64(len(data))})
		}
		return
	}
	// An empty datagram has no offset of its own to be put in order by.
	stream.sentUpTo(e.now, offset)
	if isNewest && offset == stream.next && len(e.output.chunks) < e.receiveWindow() {
		e.output.push(stream, nil)
	}
}

func (e *sealedLink) onStatus(st status, offset uint64) {
	if e.peer.known && st.meeting != e.peer.status.meeting {
		e.forgetPeer()
	}
	s, p := e.session, e.peer
	if st.damaged && !p.status.damaged {
		e.Report(Event{Kind: PeerLost})
	}
	p.status = st
	s.hasStatus = true
	if !p.known {
		e.meet(st, offset)
	}
	p.stream.sentUpTo(e.now, offset)
	e.flowsSentUpTo(st.flowOffset)
	e.confirmed = max(e.confirmed, min(st.settled, e.sent))
	if st.extended {
		e.onAck(&e.ack)
	}
	if st.wantsAck {
		p.acks.Hurry()
	}
	s.peerDeaf = st.deaf
	if !st.deaf {
		s.lapsed = 0
	}
	if st.leaving {
		s.heard = false
	}
	if (st.deaf || st.leaving) && !e.isLeaving() {
		s.statusDue = true
	}
}

func (e *sealedLink) onAck(a *recovery.Ack) {
	p := e.peer
	p.sender.OnAck(e.now, a, p.resends)
	if !p.resends {
		return
	}
	p.received = max(p.received, min(a.Received[0].To, e.sent))
	p.sender.ForgetLostBefore(p.received)
	e.stream.release(p.received)
}
