package session

import (
	"bytes"
	"math"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
)

// A peer is one run of the other end, and all that is known of the way to it.
type peer struct {
	run         RunID
	meeting     int // numbers this end's meetings with a peer
	can         capabilities
	known       bool // a status has come
	status      status
	up          bool
	resends     bool // both ends want that
	missedStart bool
	gone        bool // its stream is over, and what is missing has been reported
	broken      bool // and some of it is missing, or may be

	stream   *receiveStream
	acks     recovery.AckTracker
	lastData int // the tick at which data last came

	flowOffset uint64 // its datagrams before this offset have arrived, or were reported lost

	received uint64 // it has all of this end's input before this offset
	sender   *recovery.Sender
	noisy    bool // the line has lost something, either way
}

func (e *sealedLink) newPeer(number int) *peer {
	return &peer{
		stream: &receiveStream{run: number, output: &e.output, events: &e.events},
		sender: recovery.NewSender(recovery.Line{Tick: e.baseTick, Rate: e.config.lineRate(), Reorders: e.config.Wire.Datagrams}),
	}
}

// A Peer is what an End knows of the present run of the other end.
type Peer struct {
	Run   int // counts from 1; 0 before the first
	Plain     // as its latest status has it

	Known       bool // a status has come
	Up          bool // each end hears the other
	MissedStart bool // it had sent bytes before it met this end
	Resends     bool // lost bytes are sent again, both ways
	Silent      int  // ticks since its last frame

	// Leads says that this end acts where both could, and only one must. It is true at one end.
	Leads bool
	// Rate is the bytes a second that the line seems to carry, or 0 if that is unknown.
	Rate float64
	// RoundTrip is smoothed, and is 0 if it has not been measured.
	RoundTrip time.Duration
	// Absence is the Reason that a NoPeer event would have now, while the peer is not Up.
	Absence string

	// Complete says that all that it is known to have sent has arrived, or was
	// reported lost. Backlog says that it has more to send.
	Complete, Backlog bool
	// Received is how much of this end's input it has, whether written out or not.
	Received uint64

	// HasInput says that it has passed on all of this end's input so far, with no loss.
	HasInput bool
	// Acknowledges says that it acknowledges frames, so that the line can be measured.
	Acknowledges bool

	// Ending says how its input has ended.
	Ending Ending
	// Acked is the last connection of this end's whose end it has passed on.
	Acked uint8

	Leaving bool
	// SeesLeaving says that it knows that this end is leaving.
	SeesLeaving bool
	// Gone says that no more will come from it, and Broken that its stream was cut short.
	Gone, Broken bool
}

func (e *sealedLink) describePeer() Peer {
	p := e.peer
	// Offsets alone do not show that the peer has the input, since it also settles the bytes
	// that it has lost.
	settledAll := e.confirmed == e.InputOffset() || e.peerHasEnd()
	view := Peer{
		HasInput:     settledAll && !p.status.damaged,
		Acknowledges: p.can.acks,
		Run:          p.stream.run,
		Plain:        p.status.Plain,
		Leads:        bytes.Compare(e.config.Run[:], p.run[:]) < 0,
		Rate:         p.sender.Rate(),
		RoundTrip:    p.sender.RoundTrip(),
		Absence:      e.absence.evidence.reason(),
		Known:        p.known,
		Up:           p.up,
		Resends:      p.resends,
		MissedStart:  p.missedStart,
		Complete:     p.stream.complete(),
		Backlog:      p.status.backlog,
		Received:     max(p.received, e.confirmed),
		Ending:       p.ending(),
		Acked:        p.status.acked,
		Leaving:      p.status.leaving,
		SeesLeaving:  p.status.seesLeaving,
		Gone:         p.gone,
		Broken:       p.broken,
	}
	if e.session != nil {
		view.Silent = e.session.silent
	}
	return view
}

// knowsPeer reports whether this end is ready for the peer's data. With channels that takes a
// status in each session, since only a status shows that the peer has had another peer
// meanwhile, and begins its stream afresh.
func (e *sealedLink) knowsPeer() bool {
	return e.peer.known && (e.session.hasStatus || !e.config.Channels)
}

func (e *sealedLink) peerHasEnd() bool { return e.peer.status.acked == e.plain.Connection }

func (e *sealedLink) replacePeer(run RunID, can capabilities) {
	if e.session != nil {
		e.dropPeer(true)
		e.Report(Event{Kind: NewStream})
	}
	e.peer = e.newPeer(e.peer.stream.run + 1)
	e.peer.run = run
	e.peer.can = can
	e.peer.meeting = e.peer.stream.run % math.MaxInt32
}

// forgetPeer starts afresh with a run of the peer that has had another peer meanwhile,
// and so has forgotten this end. This end keeps its own meeting number. If that changed
// too, the peer would start afresh in turn, and the two would never stop.
func (e *sealedLink) forgetPeer() {
	old := e.peer
	e.replacePeer(old.run, old.can)
	e.peer.meeting = old.meeting
	e.peer.acks = old.acks
}

// meet takes the first status of a run of the peer, and its offset.
func (e *sealedLink) meet(first status, offset uint64) {
	p := e.peer
	p.known = true
	if !p.can.sessionKeys && !e.saidNoSecrecy {
		e.saidNoSecrecy = true
		e.Report(Event{Kind: NoSecrecy})
	}
	p.resends = e.config.wantsResend() && first.resends
	switch {
	case p.resends:
		p.stream.policy = awaitResend
		e.saidNoResend = false
	case e.config.Resend == ResendOn:
		e.fail(ErrPeerCannotResend)
	case e.config.wantsResend() && !e.saidNoResend:
		e.saidNoResend = true
		e.Report(Event{Kind: NoResend})
	}
	if !p.resends && e.config.Wire.Datagrams {
		p.stream.policy = awaitLate
	}
	// The peer does not send again what it sent before it met this run, so that is lost.
	// With channels, all of it belonged to connections with an earlier run.
	origin := first.origin
	if e.config.Channels {
		origin = offset
	}
	p.missedStart = offset > origin
	p.flowOffset = first.flowOffset // The datagrams before that were for earlier meetings.
	p.stream.next = origin
	p.stream.settleIfDrained()
	p.stream.skipTo(offset)
}

// endPeerStream reports what is missing of the peer's stream, now that no more will come.
// Only the first call has an effect. vanished says that the peer went without a goodbye.
func (e *sealedLink) endPeerStream(vanished bool) {
	p := e.peer
	if p.gone {
		return
	}
	p.gone = true
	hasGap := p.resends && !p.stream.complete()
	p.stream.finish()
	truncated := e.isTruncated(vanished)
	if truncated {
		gaveUp := e.closing.phase == Finishing && !vanished
		e.Report(Event{Kind: Truncated, Offset: int64(p.stream.next), GaveUp: gaveUp})
	}
	p.broken = hasGap || truncated
}

// isTruncated reports whether the peer's stream has, or may have, more to it.
func (e *sealedLink) isTruncated(vanished bool) bool {
	p := e.peer
	s := p.status
	switch {
	case s.cut:
		return true
	case !p.known || s.leaving || s.Input == InputEnded || s.Input == InputEmpty:
		return false
	case vanished || s.Unfinished || s.backlog && p.resends:
		return true
	}
	// A peer of version 1 does not say whether it is in the middle of a file. Assume
	// that it is if this end only receives, and data was still arriving as this end left.
	flowing := p.stream.next > p.status.origin && e.closing.leftAt-p.lastData < QuietTicks
	return !p.can.endings && p.status.Input == InputOpen && e.plain.Input == InputEmpty && flowing
}

// dropPeer has done with a run of the peer. It reports what is missing of that run's
// stream, and which of this end's bytes the run has not confirmed.
func (e *sealedLink) dropPeer(vanished bool) {
	e.endPeerStream(vanished)
	if !e.config.OneStream {
		e.origin = e.confirmed
	}
	e.events.addRange(Unconfirmed, e.confirmed, min(e.sent, e.dataEnd()))
	e.confirmed = e.sent
	e.stream.release(e.sent)
	e.dropWaitingFlows()
}

// updatePeerState reports the peer's coming and going. It must be called after every
// change of state, except the mere flow of data.
func (e *sealedLink) updatePeerState() {
	e.changes++
	if e.Closed() {
		return
	}
	p := e.peer
	reason := e.whyDown()
	isUp := reason == ""
	if isUp && !p.up {
		// An end that has failed, or has refused this peer, must not announce it.
		if e.closing.err != nil {
			return
		}
		e.Report(Event{Kind: PeerUp})
	}
	if !isUp && p.up && !e.isLeaving() {
		e.Report(Event{Kind: PeerDown, Reason: reason})
	}
	p.up = isUp
	if isUp {
		e.datagrams.startClock(e.now)
	}
	// A peer that is leaving sends nothing again, so the gaps in its stream are final.
	if p.status.leaving && (p.stream.complete() || p.resends) {
		e.endPeerStream(false)
	}
}

// whyDown returns the reason why input must wait, or "".
func (e *sealedLink) whyDown() string {
	s := e.session
	switch {
	case e.peer.status.leaving:
		return ReasonLeft
	case s != nil && s.silent >= SilentTicks:
		return ReasonSilent
	case s == nil || !s.heard || s.route.path.broken:
		return ReasonClosed
	case s.peerDeaf:
		return ReasonOneWay
	}
	return ""
}
