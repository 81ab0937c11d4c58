package session

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

// A sealedLink is the protocol of frames, with a handshake and acknowledgements. Its methods
// are in handshake.go, peer.go, receive.go, schedule.go and send.go, by their jobs.
type sealedLink struct {
	*core
	codec  frame.Codec
	random *rand.Rand

	unused  identity // for hellos and answers, under an id that no session has had
	serial  uint32
	limiter answerLimiter
	session *session // or nil
	peer    *peer    // never nil
	absence absence
	// crowdedTick is the tick that suits a line which the handshake was seen to fill, or 0.
	// It slows the hellos down until the line's rate has been measured.
	crowdedTick time.Duration

	origin    uint64 // see status
	confirmed uint64 // the input before this offset has arrived, or was reported

	line  recovery.Pacer // how long the line is busy, going by its nominal rate
	nagle nagleTimer
	turns turns

	bitErrors bitErrorWatch

	saidBitErrors bool
	saidNoResend  bool
	saidNoSecrecy bool
	sentFlowsLast bool // the latest frame of data was one of flows
	vanished      bool // the peer had fallen silent when this end began to leave
	farewells     int  // how many statuses have said that this end is leaving

	// Scratch space.
	ack     recovery.Ack
	payload []byte
}

func newSealedLink(c *core) (*sealedLink, error) {
	frames, err := codec.New(c.config.Key, sealedFormat)
	if err != nil {
		return nil, err
	}
	e := &sealedLink{
		core:   c,
		codec:  frames,
		random: rand.New(rand.NewPCG(binary.BigEndian.Uint64(c.config.Run[:]), 0)),
	}
	e.peer = e.newPeer(0)
	e.turns.handOver(c.now, c.now.Add(e.jitter(e.tick())))
	e.takeUnusedID()
	return e, nil
}

func (e *sealedLink) onPathOpened(p *Path) {
	e.replaceScanner(p, nil)
	if e.session != nil && !e.config.Wire.Listens {
		e.moveTo(route{path: p})
	}
}

func (e *sealedLink) onPathClosed(p *Path) {
	if s := e.session; s != nil && s.route.path == p {
		s.route = route{}
		s.heard = false
	}
}

func (e *sealedLink) closePath(p *Path) {
	if e.forgetPath(p) {
		e.onPathClosed(p)
	}
}

func (e *sealedLink) advance() {
	if e.peer.stream.advance(e.now) {
		e.updatePeerState()
	}
	e.turns.advance(e.now)
}

// lastCount is the count of a position at which a session gives way to a new one. Statuses and
// the datagrams of channels take counts at one offset, so a link that carries nothing else
// would run out of them. It is a variable so that a test can reach it.
var lastCount uint32 = math.MaxUint32 - 1<<24

func (e *sealedLink) onTick() {
	e.limiter.tick()
	if s := e.session; s != nil {
		// Under a feedback cipher, noise between two chained frames would damage the second.
		// An idle line has time to collect noise, so the frame after a pause gets a restart.
		busy := s.route.path != nil && s.route.path.sending || e.peer.can.acks && s.sinceFrame == 0
		s.chained = s.chained && busy
		s.silent++
		s.lapsed++
		s.sinceStatus++
		s.sinceFrame++
		s.heard = s.heard && s.silent < SilentTicks
		e.ageKeys()
		if !s.expired && s.sealer.Position().Count >= lastCount {
			e.expireSession()
		}
	}
	for _, p := range slices.Clone(e.paths) {
		if p.sending {
			p.sendingFor++
		}
		p.unheard++
		// The far end of a silent TCP connection may be long gone.
		if p.unheard > SilentTicks && e.config.Wire.Connections {
			e.closePath(p)
		}
	}
	e.explainAbsence()
}

func (e *sealedLink) tick() time.Duration {
	tick := max(e.baseTick, min(e.peer.sender.RoundTrip()/2, maxTick))
	if !e.peer.sender.Paced() {
		tick = max(tick, e.crowdedTick)
	}
	if e.halfDuplex() {
		return max(2*e.baseTick, tick)
	}
	return tick
}

func (e *sealedLink) deadline(latest time.Time) time.Time {
	deadline := e.sooner(latest, e.peer.stream.giveUpAt)
	for _, p := range e.paths {
		deadline = e.sooner(deadline, p.helloAt)
	}
	if e.halfDuplex() {
		deadline = e.sooner(deadline, e.turns.takeAt)
		deadline = e.sooner(deadline, e.turnEndsAt())
	}
	if e.session == nil {
		return deadline
	}
	if e.hasData() {
		deadline = e.sooner(deadline, e.peer.sender.NextSendAt())
		deadline = e.sooner(deadline, e.holdSmallWritesUntil())
	}
	if e.hasSendableFlows() {
		deadline = e.sooner(deadline, e.peer.sender.NextSendAt())
		deadline = e.sooner(deadline, e.holdFlowsUntil())
	}
	if at, ok := e.ackDueAt(); ok {
		deadline = e.sooner(deadline, at)
	}
	if at, ok := e.probeDueAt(); ok {
		deadline = e.sooner(deadline, at)
	}
	return deadline
}

func (e *sealedLink) halfDuplex() bool {
	if e.session != nil && !e.peer.can.turns {
		return false
	}
	return e.config.HalfDuplex || e.peer.status.halfDuplex
}

func (e *sealedLink) jitter(limit time.Duration) time.Duration {
	return time.Duration(e.random.Int64N(int64(limit)))
}

func (e *sealedLink) incoming() *receiveStream { return e.peer.stream }

func (e *sealedLink) rate() float64 { return e.peer.sender.Rate() }

func (e *sealedLink) onInput() {
	if !e.hasData() && e.flows.waiting == 0 && e.congestionAllows() {
		e.peer.sender.OnIdle()
	}
	e.nagle.onWrite()
}

// channelLookahead is how much of the line's time is taken from a multiplexer in advance,
// if that is more than one frame. What has been taken can no longer be overtaken.
const channelLookahead = 20 * time.Millisecond

func (e *sealedLink) inputLimit() int {
	sender := e.peer.sender
	if sender.Paced() && e.config.Channels {
		return max(min(recovery.BytesIn(channelLookahead, sender.Rate()), 2*BulkBatch), e.frameSize())
	}
	var limit int
	switch {
	case sender.Paced():
		limit = recovery.BytesIn(2*e.baseTick, sender.Rate())
	case e.peer.can.acks || !e.peer.known:
		limit = 2 * sender.SendWindow()
	default:
		limit = e.config.unmeasuredInputLimit()
	}
	// Under a ceiling no queue may ever form, and then slow start never ends. Its window
	// grows to seconds of the line, which a keystroke must not have to wait for.
	if e.config.Channels && e.config.Rate > 0 {
		limit = min(limit, recovery.BytesIn(channelLookahead, e.config.Rate))
	}
	return max(min(limit, 2*BulkBatch), 2*e.frameSize())
}

func (e *sealedLink) receiveWindow() int { return e.config.receiveWindow(e.peer.can.acks) }

// room returns the receive window to tell the peer. It is 0 while bytes of an earlier run of
// the peer are still in the output queue, so that restarts cannot make the queue grow.
func (e *sealedLink) room() int {
	if e.output.size > e.peer.stream.queued {
		return 0
	}
	return e.receiveWindow()
}

// fail is End.Leave, for a failure that the protocol itself has met.
func (e *sealedLink) fail(cause error) {
	if e.beginLeaving(Leaving, cause) {
		e.onLeave()
	}
}

func (e *sealedLink) onLeave() {
	s := e.session
	e.vanished = s != nil && (s.silent >= QuietTicks || s.route.path == nil)
	e.updatePeerState()
}

func (e *sealedLink) parted() bool {
	s, p := e.session, e.peer
	if s == nil || s.route.path == nil || s.route.path.broken || s.silent >= SilentTicks {
		return true
	}
	// Version 1 of the protocol confirms a farewell only by no longer counting this end as heard.
	noticed := p.status.seesLeaving || !p.can.endings && s.peerDeaf
	peerIsDone := p.status.leaving || noticed && e.confirmed == e.sent
	saidAll := !e.owesFarewell() && s.said.settled == p.stream.settled && !s.route.path.sending
	return peerIsDone && saidAll
}

func (e *sealedLink) onClose() {
	if s := e.session; s != nil {
		silentSinceLeaving := s.silent >= e.ticks-e.closing.leftAt
		e.dropPeer(e.vanished && silentSinceLeaving)
	}
}
