package link

// An EventKind is a kind of event, by its name in a report.
type EventKind string

// Offsets count plaintext from the start of its sender's run.
const (
	// PeerUp: each end hears the other, and input flows.
	PeerUp EventKind = "peer-up"
	// PeerDown: input waits. Reason says why.
	PeerDown EventKind = "peer-down"
	// NoPeer: the peer has been down for seconds. Reason says what the wire brings.
	NoPeer EventKind = "no-peer"
	// NewStream: another run of the peer has begun, with offsets of its own.
	NewStream EventKind = "new-stream"

	// Lost: Length bytes of the peer's, from Offset, did not arrive.
	Lost EventKind = "lost"
	// Truncated: the peer's run broke off at Offset. How much followed is unknown.
	Truncated EventKind = "truncated"
	// Undelivered: Length bytes arrived, but the plain endpoint was gone.
	Undelivered EventKind = "undelivered"
	// Unconfirmed: Length bytes of this end's, from Offset, may not have arrived.
	Unconfirmed EventKind = "unconfirmed"
	// Unsent: the link has ended with the input from Offset on left over.
	Unsent EventKind = "unsent"
	// PeerLost: the peer has lost some of this end's bytes. It comes once a peer.
	PeerLost EventKind = "peer-lost"
	// BadStart: a bare connection or datagram does not begin with an IV of this key.
	BadStart EventKind = "bad-start"

	// Noise: Length bytes of wire between two frames belong to neither.
	Noise EventKind = "noise"
	// Repeat: a frame with Length bytes from Offset came again, or too late.
	Repeat EventKind = "repeat"
	// Split: a datagram of Length bytes did not fit a frame. It comes once.
	Split EventKind = "split"
	// Retry: an endpoint failed, as Reason says, and is being tried again.
	Retry EventKind = "retry"
)

// The Reason of PeerDown.
const (
	ReasonSilent = "silent"
	ReasonClosed = "closed"
	ReasonLeft   = "left"
	ReasonOneWay = "one-way" // also of NoPeer
)

// The Reason of NoPeer.
const (
	ReasonNothing    = "nothing"
	ReasonUnreadable = "unreadable"
	ReasonEcho       = "echo"
)

// An Event is something that happened on a link.
type Event struct {
	Kind           EventKind
	Offset, Length int64
	Reason         string
	Totals         Stats // so far, with this event
}

// Stats are a link's totals, over all runs of the peer.
type Stats struct {
	Sent       int64 // bytes of input put on the wire
	Verified   int64 // bytes of output that are known to be the peer's
	Unverified int64 // bytes of output of a bare link

	// The sums of Length over events: Lost with Undelivered, and Unconfirmed.
	Lost, Unconfirmed int64

	// Damaged says that plaintext was, or may have been, lost either way.
	Damaged bool
}

func (s *Stats) add(e Event) {
	switch e.Kind {
	case Lost, Undelivered:
		s.Lost += e.Length
	case Unconfirmed:
		s.Unconfirmed += e.Length
	case Truncated, Unsent, PeerLost, BadStart:
	default:
		return
	}
	s.Damaged = true
}

func (l *link) emit(e Event) {
	if l.stopped {
		return
	}
	l.stats.add(e)
	if l.OnEvent != nil {
		e.Totals = l.stats
		l.OnEvent(e)
	}
}

// emitRange reports the bytes from one offset up to another, if there are any.
func (l *link) emitRange(kind EventKind, from, to uint64) {
	if from < to {
		l.emit(Event{Kind: kind, Offset: int64(from), Length: int64(to - from)})
	}
}
