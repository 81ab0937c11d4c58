package session

import "time"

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
	// Status: Figures show how the link is doing.
	Status EventKind = "status"
	// NoResend: this end would send lost bytes again, but the peer will not.
	NoResend EventKind = "no-resend"

	// NoSecrecy: the peer speaks version 1 or 2, so the link has no forward secrecy.
	NoSecrecy EventKind = "no-forward-secrecy"
	// NoChannel: the peer lacks this end's Channel, or cannot use it. Reason says which.
	NoChannel EventKind = "no-channel"
	// Refused: a connection on Channel could not be dialled, as Reason says, and was reset.
	Refused EventKind = "refused"
	// ConnectionReset: a connection on Channel was reset, since the peer's run or the link ended.
	ConnectionReset EventKind = "connection-reset"

	// Lost: Length bytes of the peer's, from Offset, did not arrive.
	Lost EventKind = "lost"
	// Truncated: the peer's stream broke off at Offset. How much followed is unknown.
	Truncated EventKind = "truncated"
	// Undelivered: Length bytes arrived, but the plain endpoint did not take them.
	Undelivered EventKind = "undelivered"
	// Unconfirmed: Length bytes of this end's, from Offset, may not have arrived.
	Unconfirmed EventKind = "unconfirmed"
	// Unsent: the link has ended before its input, which was sent up to Offset.
	Unsent EventKind = "unsent"
	// Dropped: Length bytes of input, from Offset, were not sent. They were datagrams
	// that waited too long, or from a connection to a run of the peer that is gone.
	Dropped EventKind = "dropped"
	// PeerLost: the peer has lost some of this end's bytes. It comes once a peer.
	PeerLost EventKind = "peer-lost"
	// BadStart: a bare connection or datagram does not begin with an IV of this key.
	BadStart EventKind = "bad-start"

	// Noise: Length bytes of wire between two frames belong to neither.
	Noise EventKind = "noise"
	// Repeat: a frame with Length bytes from Offset came again, or too late.
	Repeat EventKind = "repeat"
	// BitErrors: the line flips so many bits that the line code would pay. It comes once.
	BitErrors EventKind = "bit-errors"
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
	ReasonCoded      = "fec"         // the peer uses the line code, and this end does not
	ReasonUncoded    = "no-fec"      // this end uses the line code, and finds no word of it
	ReasonChannels   = "channels"    // the peer has channels, and this end has none
	ReasonNoChannels = "no-channels" // this end has channels, and the peer has none
	ReasonSlow       = "slow"        // the handshake alone fills the line, whose rate is the event's Rate
	ReasonBlocked    = "blocked"     // the wire takes no bytes from this end
)

// The Reason of NoChannel.
const (
	ReasonMissing  = "missing"
	ReasonMismatch = "mismatch"
)

// The Reason of Lost and Dropped, for the datagrams of channels. Offset then counts the bytes
// of those alone.
const (
	ReasonDatagrams = "datagrams"
	ReasonTooLong   = "too-long" // of Dropped: a datagram does not fit a frame
)

// ReasonReset is the Reason of Truncated, if the peer's plain connection was reset.
const ReasonReset = "reset"

// An Event is something that happened on a link.
type Event struct {
	Kind           EventKind
	Offset, Length int64
	Reason         string
	Channel        string  // its name, if the event is of one
	Rate           float64 // bytes a second, with ReasonSlow
	// GaveUp says of Truncated that the peer was still there, and that this end had finished
	// its own work and stopped waiting for the rest.
	GaveUp  bool
	Figures Figures // with Status
	Time    time.Time
	Totals  Stats // so far, with this event
}

// Stats are a link's totals, over all runs of the peer.
type Stats struct {
	Sent       int64 // bytes of input put on the wire, each counted once
	Resent     int64 // bytes of input put on the wire again
	Verified   int64 // bytes of output that are known to be the peer's
	Unverified int64 // bytes of output of a bare link

	Corrected int64 // bytes of wire that the line code has mended

	// The sums of Length over events. Lost includes Undelivered.
	Lost, Unconfirmed, Dropped int64

	// Truncations counts the peer's streams that broke off, with an unknown amount to come.
	Truncations int64
	// InputUnsent says that the link ended before its input did, and PeerLost that a run of
	// the peer has reported a loss.
	InputUnsent, PeerLost bool

	// Damaged says that plaintext was, or may have been, lost either way.
	Damaged bool
}

// An eventQueue keeps the totals, and the events that nobody has taken yet.
type eventQueue struct {
	now    *time.Time
	stats  Stats
	events []Event
	closed bool
}

func (q *eventQueue) add(e Event) {
	if q.closed {
		return
	}
	q.stats.add(e)
	e.Time = *q.now
	e.Totals = q.stats
	q.events = append(q.events, e)
}

// addRange reports the bytes from one offset up to another, if there are any.
func (q *eventQueue) addRange(kind EventKind, from, to uint64) {
	if from < to {
		q.add(Event{Kind: kind, Offset: int64(from), Length: int64(to - from)})
	}
}

func (s *Stats) add(e Event) {
	switch e.Kind {
	case Lost, Undelivered:
		s.Lost += e.Length
	case Unconfirmed:
		s.Unconfirmed += e.Length
	case Dropped:
		s.Dropped += e.Length
	case Truncated:
		s.Truncations++
	case Unsent:
		s.InputUnsent = true
	case PeerLost:
		s.PeerLost = true
	}
	s.Damaged = s.Damaged || e.Kind.isDamage()
}

// isDamage reports whether an event of this kind means that plaintext was, or may have been, lost.
func (k EventKind) isDamage() bool {
	switch k {
	case Lost, Undelivered, Unconfirmed, Dropped, Truncated, Unsent, PeerLost, BadStart:
		return true
	}
	return false
}
