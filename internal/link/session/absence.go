package session

import (
	"cmp"
	"slices"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
)

const (
	// evidenceTicks is how long bytes must have been arriving before they are taken for
	// evidence. Otherwise the first half of a good hello would look like a wrong key.
	evidenceTicks = 8
	// blockedTicks is how long a write must have lasted for the wire to count as blocked.
	// No write holds more than the line carries in three ticks.
	blockedTicks = 8
	// busyGap is the longest pause between two reads of a line that is never idle. It is the
	// time of one byte at 200 baud.
	busyGap = 50 * time.Millisecond
	// handshakeRate is the bytes a second that a line of unknown speed is taken to carry.
	handshakeRate = tickBytes * float64(time.Second/MinTick)
)

// An evidence is something that helps to explain why there is no peer. A later one in this
// list explains more than an earlier one.
type evidence int

const (
	sawNothing    evidence = iota + 1
	sawNoWords             // bytes, but no word of the line code that this end uses
	sawBytes               // none of which have verified
	sawEcho                // of this end's own frames
	sawPeer                // whose frames verify, but lead to no session that works both ways
	sawSlowLine            // which is full of the peer's handshake
	sawChannels            // in the offer of a peer, where this end has none
	sawNoChannels          // in the offer of a peer, where this end has some
	sawWords               // of the line code, which this end does not use
	sawBlocked             // a write does not return
)

// reason returns the Reason of a NoPeer event.
func (e evidence) reason() string { return reasons[max(e, sawNothing)] }

var reasons = [...]string{
	sawNothing:    ReasonNothing,
	sawNoWords:    ReasonUncoded,
	sawChannels:   ReasonChannels,
	sawNoChannels: ReasonNoChannels,
	sawWords:      ReasonCoded,
	sawBytes:      ReasonUnreadable,
	sawEcho:       ReasonEcho,
	sawPeer:       ReasonOneWay,
	sawSlowLine:   ReasonSlow,
	sawBlocked:    ReasonBlocked,
}

// An absence is what the wire has brought since the peer was last up.
type absence struct {
	ticks    int
	evidence evidence // the most telling so far, or 0
	hinted   evidence // the most telling that was reported, or 0

	bytes           int
	ticksWithBytes  int // since the first of them
	firstAt, lastAt time.Time
	busy            time.Duration // for which bytes came with hardly a pause
}

func (a *absence) saw(what evidence) { a.evidence = max(a.evidence, what) }

func (a *absence) onBytes(now time.Time, n int) {
	if a.bytes == 0 {
		a.firstAt = now
	} else if gap := now.Sub(a.lastAt); gap <= busyGap {
		a.busy += gap
	}
	a.lastAt = now
	a.bytes = min(a.bytes+n, 1<<30)
}

// isConclusive reports whether enough has arrived to judge it, if anything has.
func (a *absence) isConclusive() bool {
	// On a very slow line, even evidenceTicks do not bring a whole hello.
	mayBePartOfAHello := a.evidence <= sawBytes && a.bytes < tickBytes && a.ticksWithBytes < AbandonTicks
	return a.bytes == 0 || a.ticksWithBytes >= evidenceTicks && !mayBePartOfAHello
}

// rate returns the bytes a second that have arrived.
func (a *absence) rate(now time.Time) float64 { return float64(a.bytes) / now.Sub(a.firstAt).Seconds() }

// lineIsSlow reports whether the peer's handshake fills a line that is much slower than this
// end takes it to be. Hellos then queue in the modem, and each answer comes too late.
func (a *absence) lineIsSlow(now time.Time, assumedRate float64) bool {
	isFull := a.busy >= now.Sub(a.firstAt)*3/4
	return a.evidence >= sawPeer && isFull && a.rate(now) < min(assumedRate, handshakeRate)/2
}

// explainAbsence runs at each tick, and hints at why there is no peer.
func (e *sealedLink) explainAbsence() {
	a := &e.absence
	// What the wire brought while the peer was still there does not explain its absence.
	if e.peer.up || a.ticks == 0 && e.session != nil {
		*a = absence{}
	}
	if e.peer.up {
		return
	}
	a.ticks++
	a.saw(sawNothing)
	if a.bytes > 0 {
		a.ticksWithBytes++
	}
	isConclusive := a.isConclusive()
	if isConclusive && a.lineIsSlow(e.now, cmp.Or(e.config.lineRate(), handshakeRate)) {
		a.saw(sawSlowLine)
	}
	if slices.ContainsFunc(e.paths, (*Path).isBlocked) {
		a.saw(sawBlocked)
		isConclusive = true
	}
	if a.ticks < SilentTicks || !isConclusive || a.evidence <= a.hinted || e.peer.status.leaving {
		return
	}
	a.hinted = a.evidence
	event := Event{Kind: NoPeer, Reason: a.evidence.reason()}
	if a.evidence == sawSlowLine {
		event.Rate = a.rate(e.now)
		e.crowdedTick = min(recovery.TimeFor(tickBytes, event.Rate), maxTick)
	}
	e.Report(event)
}

// retryTicks returns the ticks between hellos, which slow down once the peer has
// been away for a while.
func (e *sealedLink) retryTicks() int {
	if e.absence.ticks >= SilentTicks {
		return beatTicks
	}
	return 1
}
