package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"time"

	"github.com/sssc/sssc/internal/link"
	"github.com/sssc/sssc/internal/text"
)

// A linkLog tells of a link's events: all of them in the report, and on
// standard error as many as a person can read.
type linkLog struct {
	config link.Config
	report *output
	failed func() // ends the link
	err    error  // from writing the report
	losses throttle
}

func (l *linkLog) start() {
	notef("wire %s, plain %s", l.config.Wire, l.config.Plain)
	if !l.config.Bare {
		notef("waiting for the peer")
	}
}

func (l *linkLog) add(e link.Event) {
	l.write(newLinkRecord(e))
	message := l.describe(e)
	switch e.Kind {
	case link.Noise, link.Repeat:
	case link.Lost, link.Undelivered, link.BadStart:
		l.losses.note(message, "--report FILE")
	default:
		notef("%s", message)
	}
}

var downReasons = map[string]string{
	link.ReasonSilent: "it has gone silent",
	link.ReasonClosed: "the wire has closed",
	link.ReasonLeft:   "it has left",
	link.ReasonOneWay: "it does not hear this end",
}

func (l *linkLog) describe(e link.Event) string {
	length, offset := text.Counted(e.Length, "byte"), text.FormatCount(e.Offset)
	totals := fmt.Sprintf("so far %s verified, %s lost", text.Counted(e.Totals.Verified, "byte"), text.FormatCount(e.Totals.Lost))
	switch e.Kind {
	case link.PeerUp:
		return "peer up"
	case link.PeerDown:
		return fmt.Sprintf("peer down: %s; %s", downReasons[e.Reason], totals)
	case link.NoPeer:
		return "no peer: " + l.hint(e.Reason)
	case link.NewStream:
		return "the peer is a new run, with offsets of its own"
	case link.Lost:
		return fmt.Sprintf("lost %s at offset %s; %s", length, offset, totals)
	case link.Truncated:
		return fmt.Sprintf("the peer was cut off at offset %s; what it sent after that is unknown", offset)
	case link.Undelivered:
		return fmt.Sprintf("dropped %s that the plain endpoint did not take", length)
	case link.Unconfirmed:
		return fmt.Sprintf("the peer did not confirm %s of input, from offset %s", length, offset)
	case link.Unsent:
		return fmt.Sprintf("the input from offset %s on was not sent", offset)
	case link.PeerLost:
		return "the peer has not received all that this end sent"
	case link.BadStart:
		return "warning: no true start: a late join, a damaged start, a wrong key, or a peer without --bare"
	case link.Split:
		return fmt.Sprintf("warning: a datagram of %s does not fit a frame, and goes in pieces; send shorter ones, or raise --frame", length)
	case link.Retry:
		return e.Reason + " (trying again)"
	}
	return string(e.Kind)
}

func (l *linkLog) hint(reason string) string {
	wire, baud := "the address and any firewall", ""
	if l.config.Wire.Traits().ByteTime > 0 {
		wire, baud = "the cable and the baud rate", ", the same baud rate and parity"
	}
	switch reason {
	case link.ReasonUnreadable:
		return "bytes arrive, but no frame verifies; check that both ends have the same key" + baud + ", and no --bare"
	case link.ReasonEcho:
		return "this end hears only itself; check for a loopback or an echo on the wire"
	case link.ReasonOneWay:
		return "it is heard, but does not answer; check the way there, and that it has no other peer. A one-way wire needs encrypt and decrypt --follow"
	}
	return "nothing arrives; check that the other end is running with the same key, and check " + wire
}

// A linkRecord is a line of the report.
type linkRecord struct {
	Event      link.EventKind `json:"event"`
	Offset     *int64         `json:"offset,omitempty"`
	Length     *int64         `json:"length,omitempty"`
	WireLength *int64         `json:"wire_length,omitempty"`
	Reason     string         `json:"reason,omitempty"`
	Time       string         `json:"time"`
}

func newLinkRecord(e link.Event) linkRecord {
	r := linkRecord{Event: e.Kind, Reason: e.Reason, Time: time.Now().UTC().Format("2006-01-02T15:04:05.000Z")}
	switch e.Kind {
	case link.Lost, link.Unconfirmed, link.Repeat:
		r.Offset, r.Length = &e.Offset, &e.Length
	case link.Truncated, link.Unsent:
		r.Offset = &e.Offset
	case link.Undelivered, link.Split:
		r.Length = &e.Length
	case link.Noise:
		r.WireLength = &e.Length
	}
	return r
}

func (l *linkLog) write(record any) {
	if l.err != nil {
		return
	}
	if l.err = json.NewEncoder(l.report).Encode(record); l.err != nil {
		l.failed()
	}
}

// finish gives the summary.
func (l *linkLog) finish(s link.Stats) error {
	l.write(struct {
		Event       string `json:"event"`
		Verified    int64  `json:"verified"`
		Lost        int64  `json:"lost"`
		Sent        int64  `json:"sent"`
		Unconfirmed int64  `json:"unconfirmed,omitempty"`
		Unverified  int64  `json:"unverified,omitempty"`
	}{"summary", s.Verified, s.Lost, s.Sent, s.Unconfirmed, s.Unverified})

	sent := text.Counted(s.Sent, "byte") + " sent"
	if s.Unconfirmed > 0 {
		sent += ", " + text.FormatCount(s.Unconfirmed) + " unconfirmed"
	}
	if l.config.Bare {
		notef("%s; %s received, unverified", sent, text.Counted(s.Unverified, "byte"))
	} else {
		notef("%s; %s verified, %s lost", sent, text.Counted(s.Verified, "byte"), text.FormatCount(s.Lost))
	}
	return cmp.Or(l.err, l.report.commit())
}
