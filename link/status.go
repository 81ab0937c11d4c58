package link

import (
	"time"

	"github.com/sssc/sssc/internal/link/session"
)

// A Status shows how a link is doing.
type Status struct {
	// Up says that each end hears the other.
	Up bool
	// SendRate and ReceiveRate are bytes of plaintext a second, as the mean over the last
	// 10 s. A byte that was sent again counts once.
	SendRate, ReceiveRate float64
	// RoundTrip is 0 until it has been measured.
	RoundTrip time.Duration
	// Resent is how many bytes of plaintext have been sent again so far.
	Resent int64
	// Corrected is how many bytes of the wire [Options.FEC] has mended so far.
	Corrected int64
	// Queued is how many bytes have been written, and wait to be sent.
	Queued int64
}

func newStatus(f session.Figures) Status {
	return Status{
		Up: f.Up, SendRate: f.SendRate, ReceiveRate: f.ReceiveRate, RoundTrip: f.RoundTrip,
		Resent: f.Resent, Corrected: f.Corrected, Queued: f.Queued,
	}
}

// Status returns how the link is doing.
func (c *Conn) Status() (status Status) {
	c.transport.Locked(func() { status = newStatus(c.end.Figures()) })
	return status
}

// An EventKind is a kind of [Event], named as in the report of the sssc link command. The
// constants are those that a program is likely to act on. docs/reference/link.md lists the
// others, and later releases may add more.
type EventKind string

const (
	// EventPeerUp says that each end hears the other, and data flows.
	EventPeerUp EventKind = "peer-up"
	// EventPeerDown says that writes wait. Its Reason is "silent", "left", "closed" or "one-way".
	EventPeerDown EventKind = "peer-down"
	// EventNoPeer says that the peer has been down for seconds. Its Reason is as in a
	// [HandshakeError].
	EventNoPeer EventKind = "no-peer"
	// EventNewStream says that the peer has restarted.
	EventNewStream EventKind = "new-stream"
	// EventLost says that Length bytes of the peer's, from Offset, did not arrive.
	EventLost EventKind = "lost"
	// EventDropped says that Length bytes of messages, from Offset, waited too long to be sent.
	EventDropped EventKind = "dropped"
	// EventBitErrors says that the wire flips so many bits that [Options.FEC] would pay.
	EventBitErrors EventKind = "bit-errors"
	// EventNoForwardSecrecy says that the peer speaks version 1 or 2 of the protocol, which have none.
	EventNoForwardSecrecy EventKind = "no-forward-secrecy"
	// EventNoChannel says that the peer lacks a Channel of this end's, if its Reason is
	// "missing", or has one that does not fit it, if that is "mismatch".
	EventNoChannel EventKind = "no-channel"
	// EventStatus comes every 10 s while anything moves, and has a Status.
	EventStatus EventKind = "status"
)

// An Event is something that has happened on a link. Kind says which other fields are set.
type Event struct {
	Kind EventKind
	Time time.Time
	// Offset counts plaintext from the start of its sender's run.
	Offset, Length int64
	Reason         string
	Channel        string
	Status         Status
}

// eventHandler returns what passes the session's events on to onEvent, which may be nil.
func eventHandler(onEvent func(Event)) func(session.Event) {
	if onEvent == nil {
		return nil
	}
	return func(e session.Event) {
		onEvent(Event{Kind: EventKind(e.Kind), Time: e.Time, Offset: e.Offset, Length: e.Length, Reason: e.Reason, Channel: e.Channel, Status: newStatus(e.Figures)})
	}
}
