package session

import (
	"encoding/binary"
	"net/netip"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

func (e *sealedLink) send(p *Path, wire []byte) (_ []byte, to netip.AddrPort) {
	if s := e.session; s != nil && s.route.path == p {
		to = s.route.address
	}
	action := e.nextAction(p)
	switch action {
	case sendAnswer:
		wire, to = e.sealAnswer(wire, p)
	case sendHello:
		wire = e.sealHello(wire, p)
	case sendStatus:
		wire = e.sealStatus(wire)
	default:
		wire = e.sealData(wire)
	}

	e.line.OnSent(e.now, len(wire), e.peer.sender.Rate())
	e.line.Limit(e.now.Add(2 * e.baseTick)) // A virtual port is faster than its baud rate.
	if action != sendData && e.halfDuplex() {
		// This frame hands the turn over. Before this end takes it back, allow for a round
		// trip, for the peer to keep an idle turn, and for the peer's own timeout, which
		// must come first if this frame is lost.
		wait := e.peer.sender.ReplyTimeout() + e.tick()*3/2 + e.jitter(e.tick())
		e.turns.handOver(e.now, later(e.now, e.line.Next()).Add(wait))
	}
	return wire, to
}

func (e *sealedLink) status() status {
	p := e.peer
	st := status{
		Plain:   e.plain,
		origin:  e.origin,
		settled: p.stream.settled,
		room:    uint32(e.room()),
		acked:   p.stream.ackedEnd,
		deaf:    !e.session.heard || !e.knowsPeer(),
		leaving: e.isLeaving(),
		damaged: p.stream.damaged,
		cut:     e.isLeaving() && e.hasUnfinishedInput(),
	}
	if !p.can.endings {
		st.Unfinished = false
		st.Reset = false
	}
	if !p.can.acks {
		return st
	}
	st.extended = true
	st.resends = e.config.wantsResend()
	st.halfDuplex = e.config.HalfDuplex
	st.channels = e.config.Channels
	st.backlog = e.hasData() || e.flows.waiting > 0
	st.seesLeaving = p.status.leaving
	st.meeting = p.meeting
	st.maxFrames = e.session.route.path.maxFrames
	return st
}

func (e *sealedLink) sealStatus(wire []byte) []byte {
	s, p := e.session, e.peer
	st := e.status()
	s.said = st
	s.saidAt = e.sent
	s.sinceStatus = 0
	s.statusDue = false
	s.helloNext = true
	if e.isLeaving() {
		e.farewells++
	}
	if !e.hasSendableData() && !e.hasSendableFlows() {
		p.sender.OnIdle()
	}

	isProbe := e.isDue(e.probeDueAt())
	if isProbe {
		p.sender.OnProbeSent(e.now)
	}
	st.wantsAck = isProbe || e.halfDuplex() && e.turns.sentData
	st.flowOffset = e.flows.offset
	p.stream.describe(&e.ack)
	e.ack.Latest = s.latest
	p.acks.Acknowledge(&e.ack, e.start, e.now)
	e.payload = st.encode(e.payload, &e.ack)

	// A restart costs 48 bytes under a feedback cipher. A status and the frame after it go
	// without one only in the middle of data, where the wire is scarce.
	amidData := e.hasSendableData() && !e.halfDuplex()
	s.chained = s.chained && amidData
	wire, _ = e.seal(wire, e.payload, kindStatus, reorder.Range{})
	s.chained = amidData
	return wire
}

// seal appends one frame of the session, which holds the given plaintext. It returns
// how much of the payload did not fit: under a feedback cipher, a frame ends at a marker.
func (e *sealedLink) seal(wire, payload []byte, flags frame.Flags, data reorder.Range) (_ []byte, left int) {
	s := e.session
	if !s.chained || e.config.Wire.Datagrams {
		flags |= frame.Restart
	}
	s.sealer.Resume(e.sent)
	position, before := s.sealer.Position(), len(wire)
	wire, n, err := s.sealer.Seal(wire, payload, flags|s.keys.sendPhase, s.keys.send)
	if err != nil {
		e.fail(err)
	}
	left = len(payload) - n
	data.To -= min(uint64(left), data.Len())
	e.recordFrame(position, data, len(wire)-before)
	return wire, left
}

func (e *sealedLink) recordFrame(position frame.Position, data reorder.Range, wireSize int) {
	e.session.chained = true
	e.session.sinceFrame = 0
	if p := e.peer; p.can.acks {
		p.sender.OnFrameSent(e.now, position, data, wireSize)
	}
}

func (e *sealedLink) sealData(wire []byte) []byte {
	p := e.peer
	if e.halfDuplex() && !e.turns.sentData {
		p.sender.BeginBurst(e.now)
	}
	e.turns.sentData = true
	// When both have something to send, the flows and the stream take turns.
	e.sentFlowsLast = e.canSendFlows() && (!e.sentFlowsLast || !e.canSendStream())
	p.sender.BeginData(e.now)
	if e.sentFlowsLast {
		return e.sealFlows(wire)
	}
	if p.sender.HasLost() {
		p.noisy = true
		return e.sealResent(wire)
	}

	e.nagle.onFrame(e.now, e.unsent() < e.frameSize())
	if e.config.Datagrams {
		wire = e.sealDatagrams(wire)
	} else {
		wire = e.sealStream(wire)
	}
	if e.HasUnsent() && e.lacksCredit() {
		p.sender.OnIdle() // the peer's reader sets the pace, and not the line
	}
	return wire
}

func (e *sealedLink) nextBytes(n int) reorder.Range {
	return reorder.Range{From: e.sent, To: e.sent + uint64(n)}
}

// sealResent sends the first lost bytes again, under a new position.
func (e *sealedLink) sealResent(wire []byte) []byte {
	r := e.peer.sender.FirstLost()
	size := e.frameSize()
	data := e.stream.from(r.From)
	data = data[:min(uint64(len(data)), r.Len())]
	switch {
	case e.config.Wire.Datagrams:
		size = min(size, MaxDatagramFrame-offsetSize)
	case e.config.Frame == 0 && len(data) < size*3/2:
		size = len(data) // One frame that is a little long beats a full frame and a stub.
	}
	data = data[:min(len(data), size)]

	r.To = r.From + uint64(len(data))
	e.payload = append(binary.BigEndian.AppendUint64(e.payload[:0], r.From), data...)
	wire, left := e.seal(wire, e.payload, kindResent, r)
	held := max(len(data)-left, 0)
	e.peer.sender.ForgetLostBefore(r.From + uint64(held))
	e.events.stats.Resent += int64(held)
	return wire
}

// sealStream seals as many frames of new bytes as may go at once.
func (e *sealedLink) sealStream(wire []byte) []byte {
	s, size := e.session, e.frameSize()
	data := e.stream.from(e.sent)
	allowed := min(e.sendWindowLeft(), e.peer.sender.Budget(e.now))
	data = data[:min(len(data), e.batchSize(size, allowed, e.rate()))]
	if credit := e.credit(); len(data) > credit {
		data = data[:min(credit, wholeFrames(credit, size))]
	} else if len(data) > size && e.peer.sender.IsSlow() {
		data = data[:wholeFrames(len(data), size)] // the rest may yet be joined by more
	}
	if len(data) <= size {
		wire, left := e.seal(wire, data, kindData, e.nextBytes(len(data)))
		e.markSent(len(data)-left, e.peer.resends)
		return wire
	}

	if !s.chained {
		s.sealer.Unchain()
	}
	s.sealer.Resume(e.sent)
	position, before := s.sealer.Position(), len(wire)
	wire = s.sealer.SealAll(wire, data, size, kindData|s.keys.sendPhase, s.keys.send)
	// SealAll does not say how long each frame is. Share their overhead out evenly, since
	// the history needs only the sum to be exact.
	overhead := len(wire) - before - len(data)
	for left := len(data); left > 0; {
		n := min(left, size)
		share := overhead / ((left + size - 1) / size)
		e.recordFrame(position, e.nextBytes(n), n+share)
		e.markSent(n, e.peer.resends)
		position = frame.Position{Offset: e.sent}
		overhead -= share
		left -= n
	}
	return wire
}

// sealDatagrams seals the first datagram, with as many of the next ones as fit the frame.
func (e *sealedLink) sealDatagrams(wire []byte) []byte {
	count := 0
	if e.peer.can.bundles && len(e.datagrams.waiting) > 1 {
		e.payload, count = e.datagrams.bundle(e.payload, e.frameSize(), e.credit())
	}
	if count > 1 && e.codec.Fits(e.payload) == len(e.payload) {
		size := e.datagrams.drop(count)
		wire, _ = e.seal(wire, e.payload, kindBundle, e.nextBytes(size))
		e.markSent(size, e.peer.resends)
		return wire
	}
	first := &e.datagrams.waiting[0]
	size := len(first.data)
	wire, left := e.seal(wire, first.data, kindData, e.nextBytes(size))
	e.markSent(size-left, e.peer.resends)
	if left == 0 {
		e.datagrams.drop(1)
	} else {
		first.data = first.data[size-left:]
		e.datagrams.size -= size - left
	}
	return wire
}
