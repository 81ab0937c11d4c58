package session

// An absence is what the wire has brought since the peer was last up.
type absence struct {
	ticks            int
	evidence, hinted evidence
}

// Evidence is the most telling thing that the wire has brought.
type evidence int

const (
	sawNothing evidence = iota + 1
	sawBytes
	sawEcho
	sawPeer
)

var hints = map[evidence]string{sawNothing: ReasonNothing, sawBytes: ReasonUnreadable, sawEcho: ReasonEcho, sawPeer: ReasonOneWay}

func (e *sealedLink) saw(what evidence) { e.absence.evidence = max(e.absence.evidence, what) }

// explainAbsence runs at each tick, and hints at why there is no peer.
func (e *sealedLink) explainAbsence() {
	a := &e.absence
	if e.peer.up {
		*a = absence{evidence: sawNothing}
		return
	}
	a.ticks++
	// What the wire brought while the peer was still there does not explain its absence.
	if a.ticks == 1 && e.session != nil {
		a.evidence = sawNothing
	}
	if a.ticks >= SilentTicks && a.evidence > a.hinted && !e.peer.status.leaving {
		a.hinted = a.evidence
		e.Report(Event{Kind: NoPeer, Reason: hints[a.evidence]})
	}
}

// retryTicks returns the ticks between hellos, which slow down once the peer has
// been away for a while.
func (e *sealedLink) retryTicks() int {
	if e.absence.ticks >= SilentTicks {
		return beatTicks
	}
	return 1
}
