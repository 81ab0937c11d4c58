package session

import (
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
)

const (
	// bulkStatusGap is how much data may put off a routine status to a peer that
	// knows no acks. On a slow line, one each beat would take a large share.
	bulkStatusGap = 16 << 10
	// busyBeatTicks lie between the routine statuses amid data to any other peer.
	busyBeatTicks = 24

	// channelSendWindow is how far an end with channels runs ahead of the peer's multiplexer.
	// Each connection has buffers of its own, so the stream's must be smaller than usual for
	// an end to fit a small device.
	channelSendWindow = 512 << 10
)

// An action is what to put on a path next.
type action int

const (
	sendNothing action = iota
	sendAnswer
	sendHello
	sendStatus
	sendData
)

func (e *sealedLink) wantsToSend(p *Path) bool { return e.nextAction(p) != sendNothing }

func (e *sealedLink) nextAction(p *Path) action {
	if e.halfDuplex() && !e.turns.holding {
		return sendNothing
	}
	onRoute := e.session != nil && !e.session.expired && e.session.route.path == p
	switch {
	case len(p.answers) > 0:
		return sendAnswer
	case onRoute && e.halfDuplex():
		return e.nextInTurn(p)
	case onRoute && e.needsStatus():
		return sendStatus
	case e.needsHello(p):
		return sendHello
	case onRoute && e.canSendData():
		return sendData
	}
	return sendNothing
}

func (e *sealedLink) needsHello(p *Path) bool { return !e.now.Before(p.helloAt) && e.wantsHello(p) }

// nextInTurn is nextAction for an end that holds the turn: data, and then one frame
// that hands the turn over.
func (e *sealedLink) nextInTurn(p *Path) action {
	over := !e.now.Before(e.turnEndsAt())
	switch {
	case !over && e.canSendData():
		return sendData
	case !over && e.isPacing():
		return sendNothing
	case e.session.helloNext && e.needsHello(p):
		return sendHello
	case over || e.turns.sentData || e.peer.acks.Pending() || e.peer.status.backlog && e.hasSpaceForPeer() || e.hasNews():
		return sendStatus
	}
	return sendNothing
}

func (e *sealedLink) hasSpaceForPeer() bool { return e.peer.up && e.output.size < e.receiveWindow()/2 }

// turnEndsAt returns when this end must hand the turn over. An idle end keeps it only
// briefly. A turn that was taken after a timeout ends at once: the other end may be about
// to take one too, and only hearing this end will stop it.
func (e *sealedLink) turnEndsAt() time.Time {
	switch {
	case e.turns.timedOut:
		return e.turns.since
	case e.turns.sentData:
		return e.turns.since.Add(turnTicks * e.tick())
	}
	return e.turns.since.Add(e.tick() / 2)
}

// hasData reports whether there is input to send, for the first time or again.
func (e *sealedLink) hasData() bool { return e.HasUnsent() || e.peer.sender.HasLost() }

func (e *sealedLink) canSendData() bool { return e.canSendStream() || e.canSendFlows() }

func (e *sealedLink) canSendStream() bool {
	return e.hasSendableData() && e.congestionAllows() && !e.now.Before(e.holdSmallWritesUntil())
}

// isPacing reports whether there is data that may go as soon as the pacer allows.
func (e *sealedLink) isPacing() bool {
	return (e.hasSendableData() || e.hasSendableFlows()) && e.sendWindowLeft() > 0
}

// hasSendableData reports whether the peer is there, and has room for some data.
func (e *sealedLink) hasSendableData() bool {
	return e.peer.up && !e.isLeaving() && (e.peer.sender.HasLost() || e.HasUnsent() && !e.lacksCredit())
}

// credit returns how many new bytes the peer has room for.
func (e *sealedLink) credit() int {
	p := e.peer
	room := uint64(p.status.room)
	if e.config.Channels {
		room = min(room, channelSendWindow)
	}
	if !p.can.acks && e.config.Wire.Datagrams {
		// Version 1 of the protocol gives a window in bytes, but its socket is charged for each
		// datagram. A window's worth of small frames would overrun that socket.
		room = min(room, uint64(datagramsIn(usualSocketBuffer)*e.frameSize()))
	}
	return int(min(max(p.status.settled+room, e.sent)-e.sent, recovery.MaxSendWindow))
}

// lacksCredit reports whether input must wait until the peer has written more out. Short
// frames waste the wire, so input waits for credit for a whole frame, unless the peer's
// receive window is too small ever to give that much.
func (e *sealedLink) lacksCredit() bool {
	credit := e.credit()
	if e.config.Datagrams {
		return len(e.datagrams.waiting) > 0 && credit < len(e.datagrams.waiting[0].data)
	}
	return credit < min(e.unsent(), e.frameSize()) && (credit == 0 || e.confirmed < e.sent)
}

func (e *sealedLink) congestionAllows() bool {
	return e.sendWindowLeft() > 0 && !e.now.Before(e.peer.sender.NextSendAt())
}

// sendWindowLeft returns how many more wire bytes may be in flight. A peer that
// knows no acks gives nothing to go by.
func (e *sealedLink) sendWindowLeft() int {
	p := e.peer
	if !p.can.acks {
		return BulkBatch
	}
	return p.sender.WindowLeft(e.frameSize(), p.status.maxFrames)
}

// frameSize returns the most plaintext for the next frame.
func (e *sealedLink) frameSize() int {
	p := e.peer
	if e.config.Frame > 0 || !p.resends {
		return e.config.FixedFrame()
	}
	size := p.sender.BestFrame()
	switch {
	case e.config.Wire.Datagrams:
		size = MaxDatagramFrame // a datagram is lost whole, whatever its size
	case e.config.Wire.ByteTime > 0:
		size = min(size, maxSerialFrame)
	}
	size = min(size, p.sender.LongestFrame(e.tick()))
	if e.config.Wire.LineCode {
		return fillWholeWords(size)
	}
	return size
}

// holdSmallWritesUntil returns when input that does not fill a frame may go.
func (e *sealedLink) holdSmallWritesUntil() time.Time {
	p := e.peer
	// A fast line can afford the overhead, and on a half-duplex line the wait for the turn
	// already brings writes together.
	if !e.peer.sender.IsSlow() || e.halfDuplex() {
		return time.Time{}
	}
	// A full frame gains nothing by waiting, and neither does the repair of a loss.
	if e.unsent() >= e.frameSize() || p.sender.HasLost() {
		return time.Time{}
	}
	// A peer of version 1 reads no bundles, so each datagram needs a frame anyway.
	if e.config.Datagrams && !p.can.bundles {
		return time.Time{}
	}
	if p.sender.Paced() {
		return e.nagle.dueAt()
	}
	// No pacer holds frames back yet, so also wait until the line has sent the earlier ones.
	return later(e.nagle.dueAt(), e.line.Next())
}

// ackDueAt returns when to acknowledge what has arrived.
func (e *sealedLink) ackDueAt() (at time.Time, ok bool) {
	p := e.peer
	if !p.can.acks || !p.acks.Pending() || e.session.route.path == nil {
		return at, false
	}
	busyRate := 0.0
	if e.hasData() {
		busyRate = p.sender.Rate()
	}
	return p.acks.DueAt(busyRate, p.sender.AckDelay(), e.session.route.path.maxFrames), true
}

// probeDueAt returns when to ask for an ack that is overdue: the last frames may be
// lost, or the ack itself, or the news that the peer has room again.
func (e *sealedLink) probeDueAt() (at time.Time, ok bool) {
	p := e.peer
	if !p.can.acks || !p.up || e.isPacing() || !p.sender.AwaitsAck() && !e.hasData() {
		return at, false
	}
	return p.sender.ProbeAt(e.frameSize(), e.hasData(), e.plain.Input.IsEnd()), true
}

func (e *sealedLink) isDue(at time.Time, ok bool) bool { return ok && !e.now.Before(at) }

// hasNews reports whether the peer should have a status at once.
func (e *sealedLink) hasNews() bool {
	s, now := e.session, e.status()
	progress := now.settled - s.said.settled
	now.settled = s.said.settled
	now.backlog = s.said.backlog
	window := e.receiveWindow()
	if e.config.Channels {
		window = min(window, channelSendWindow)
	}
	if s.statusDue || now != s.said || progress >= uint64(window/4) {
		return true
	}
	return (e.isLeaving() || e.peer.status.leaving) && progress > 0 && e.output.empty()
}

// owesFarewell reports whether a leaving end has yet to tell the peer so. The end that
// leaves last gets no reply to its farewell, so on a noisy line it sends a second one.
func (e *sealedLink) owesFarewell() bool {
	noisy := e.peer.status.leaving && e.peer.noisy && !e.halfDuplex()
	return e.isLeaving() && (e.farewells == 0 || noisy && e.farewells == 1)
}

func (e *sealedLink) needsStatus() bool {
	s, p := e.session, e.peer
	switch {
	case e.hasNews():
		return true
	case p.status.leaving:
		return e.owesFarewell()
	case e.isDue(e.ackDueAt()) || e.isDue(e.probeDueAt()):
		return true
	case !p.up || e.isLeaving() || e.plain.Input.IsEnd() && !e.peerHasEnd() && !p.sender.AwaitsAck():
		return s.sinceStatus >= e.retryTicks()
	case p.can.acks:
		return s.sinceFrame >= beatTicks && !e.isPacing() || s.sinceStatus >= busyBeatTicks
	case e.hasSendableData():
		return s.sinceStatus >= beatTicks && e.sent-s.saidAt >= bulkStatusGap
	case e.HasUnsent() && e.config.Wire.Datagrams && e.sent > s.saidAt:
		return true // the peer's window is full, perhaps of lost datagrams
	}
	return s.sinceStatus >= beatTicks
}
