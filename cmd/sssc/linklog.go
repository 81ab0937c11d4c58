package main

import (
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/link/tunnel"
	"github.com/sssc/sssc/internal/text"
)

const (
	// If standard error is not read, this many notes wait, and later ones are left out.
	maxWaitingNotes = 256
	// lastNotesWait is how long the exit waits for them.
	lastNotesWait = 2 * time.Second
	// statusLinePeriod is how often the status line is drawn.
	statusLinePeriod = time.Second
)

// A linkLog tells of a link's events: all of them in the report, and on
// standard error as many as a person can read. Neither holds the other up.
type linkLog struct {
	config tunnel.Config
	report *eventlog.Log
	notes  chan func()
	losses throttle
	line   *statusLine // or nil. Only the functions in notes use it

	hints linkHints
}

func startLinkLog(config tunnel.Config, report *eventlog.Log) *linkLog {
	l := &linkLog{config: config, report: report, notes: make(chan func(), maxWaitingNotes)}
	l.hints = linkHints{wire: config.Wire.Traits()}
	l.line = newStatusLine(config.Plain != nil && config.Plain.Traits().Once)
	go func() {
		for show := range l.notes {
			show()
		}
	}()
	l.notef("wire %s, plain %s", config.Wire, describePlain(config))
	if !config.Bare {
		l.notef("waiting for the peer")
	}
	return l
}

// watch runs the link, and shows its figures when asked to and on the status line.
func (l *linkLog) watch(ctx context.Context, config tunnel.Config) (session.Stats, error) {
	requests := make(chan os.Signal, 1)
	notifyOfStatusRequests(requests)
	link, err := tunnel.Start(ctx, config)
	if err != nil {
		return session.Stats{}, err
	}
	var redraw <-chan time.Time
	if l.line != nil {
		redraw = time.Tick(statusLinePeriod)
	}
	ended := make(chan struct{})
	var watching sync.WaitGroup
	watching.Go(func() {
		for {
			select {
			case <-ended:
				return
			case <-requests:
				link.ReportStatus()
				l.notef("%s", describeFigures(link.Figures()))
			case <-redraw:
				figures := link.Figures()
				l.post(func() { l.line.draw(describeFigures(figures)) })
			}
		}
	})
	// Nothing may be drawn after the summary.
	defer watching.Wait()
	defer close(ended)
	return link.Wait()
}

// post has a function run by the goroutine that writes to standard error.
func (l *linkLog) post(show func()) {
	select {
	case l.notes <- show:
	default:
	}
}

func (l *linkLog) notef(format string, args ...any) {
	l.post(func() {
		l.line.clear()
		notef(format, args...)
	})
}

func (l *linkLog) add(e session.Event) {
	l.report.Add(newLinkRecord(e))
	switch e.Kind {
	case session.Noise, session.Repeat, session.Status:
		// These cost no plaintext, so only the report lists them.
	case session.Lost, session.Undelivered, session.Dropped, session.BadStart, session.Refused, session.ConnectionReset:
		message := l.describe(e)
		l.post(func() {
			l.line.clear()
			l.losses.note(message, "--report FILE")
		})
	default:
		l.notef("%s", l.describe(e))
	}
	if e.Kind == session.PeerUp {
		l.hints.hasWorked = true
	}
	if e.GaveUp && l.config.Linger >= 0 {
		l.notef("if its input was only pausing, give this end a longer --linger, or --linger forever")
	}
}

var downReasons = map[string]string{
	session.ReasonSilent: "it has gone silent",
	session.ReasonClosed: "the wire has closed",
	session.ReasonLeft:   "it has left",
	session.ReasonOneWay: "it does not hear this end",
}

func (l *linkLog) describe(e session.Event) string {
	length, offset := text.Counted(e.Length, "byte"), text.FormatCount(e.Offset)
	totals := fmt.Sprintf("so far %s verified, %s", text.Counted(e.Totals.Verified, "byte"), describeLinkLoss(e.Totals))
	message, isOfChannels := describeChannelEvent(e)
	if isOfChannels && len(l.config.Channels) > 0 {
		return message
	}
	switch e.Kind {
	case session.NoSecrecy:
		return "warning: this link has no forward secrecy, since the peer is an older release"
	case session.PeerUp:
		return "peer up"
	case session.PeerDown:
		return fmt.Sprintf("peer down: %s; %s", downReasons[e.Reason], totals)
	case session.NoPeer:
		return "no peer: " + l.hints.explain(e)
	case session.NewStream:
		return "the peer is a new run, with offsets of its own"
	case session.NoResend:
		return "warning: nothing will be sent again: the peer is an older release, has --resend off, or carries datagrams"
	case session.Dropped:
		return fmt.Sprintf("dropped %s of input at offset %s, which could not be sent in time", length, offset)
	case session.Lost:
		return fmt.Sprintf("lost %s at offset %s; %s", length, offset, totals)
	case session.Truncated:
		if e.Reason == session.ReasonReset {
			return fmt.Sprintf("the peer's plain connection was reset at offset %s, and may have lost bytes either way", offset)
		}
		return fmt.Sprintf("the peer was cut off at offset %s, before the end of its input", offset)
	case session.Undelivered:
		return fmt.Sprintf("dropped %s that the plain endpoint did not take", length)
	case session.Unconfirmed:
		return fmt.Sprintf("the peer did not confirm %s of input, from offset %s", length, offset)
	case session.Unsent:
		return fmt.Sprintf("the input from offset %s on was not sent", offset)
	case session.PeerLost:
		return "the peer has not received all that this end sent"
	case session.BadStart:
		return "warning: no true start: a late join, a damaged start, a wrong key, or a peer without --bare"
	case session.Split:
		return fmt.Sprintf("warning: a datagram of %s does not fit a frame, and goes in pieces; send shorter ones, or raise --frame", length)
	case session.BitErrors:
		return "many frames arrive with wrong bits, which error correction would mend; " + l.hints.howToCorrect()
	case session.Retry:
		return e.Reason + " (trying again)"
	}
	return string(e.Kind)
}

// A linkRecord is a line of the report.
type linkRecord struct {
	Event      session.EventKind `json:"event"`
	Offset     *int64            `json:"offset,omitempty"`
	Length     *int64            `json:"length,omitempty"`
	WireLength *int64            `json:"wire_length,omitempty"`
	Reason     string            `json:"reason,omitempty"`
	Channel    string            `json:"channel,omitempty"`
	*linkFigures
}

func newLinkRecord(e session.Event) linkRecord {
	r := linkRecord{Event: e.Kind, Reason: e.Reason, Channel: e.Channel}
	switch e.Kind {
	case session.Lost, session.Unconfirmed, session.Dropped, session.Repeat:
		r.Offset, r.Length = &e.Offset, &e.Length
	case session.Truncated, session.Unsent:
		r.Offset = &e.Offset
	case session.Undelivered, session.Split:
		r.Length = &e.Length
	case session.Noise:
		r.WireLength = &e.Length
	case session.Status:
		r.linkFigures = newLinkFigures(e.Figures)
	}
	if e.Channel != "" {
		r.Offset = nil // The bytes never reached the link's stream, so they have no place in it.
	}
	return r
}

// linkTotals are the fields of the report's summary.
type linkTotals struct {
	Verified    int64 `json:"verified"`
	Lost        int64 `json:"lost"`
	Sent        int64 `json:"sent"`
	Resent      int64 `json:"resent"`
	Unconfirmed int64 `json:"unconfirmed,omitempty"`
	Dropped     int64 `json:"dropped,omitempty"`
	Unverified  int64 `json:"unverified,omitempty"`
	Truncations int64 `json:"truncations,omitempty"`
	Corrected   int64 `json:"corrected,omitempty"`
}

func newLinkTotals(s session.Stats) linkTotals {
	return linkTotals{s.Verified, s.Lost, s.Sent, s.Resent, s.Unconfirmed, s.Dropped, s.Unverified, s.Truncations, s.Corrected}
}

// finish gives the summary of a link, and the failure that ended it if there was one.
func (l *linkLog) finish(s session.Stats, failure error) error {
	err := l.report.Finish(newLinkTotals(s), reportable(failure))
	shown, timeout := make(chan struct{}), time.After(lastNotesWait)
	show := func() {
		l.line.clear()
		notef("%s", l.summary(s))
		close(shown)
	}
	select {
	case l.notes <- show:
	case <-timeout:
		return err
	}
	select {
	case <-shown:
	case <-timeout:
	}
	return err
}

func (l *linkLog) summary(s session.Stats) string {
	sent := text.Counted(s.Sent, "byte") + " sent"
	for _, part := range []struct {
		count int64
		what  string
	}{{s.Resent, "sent again"}, {s.Unconfirmed, "unconfirmed"}, {s.Dropped, "dropped"}} {
		if part.count > 0 {
			sent += fmt.Sprintf(", %s %s", text.FormatCount(part.count), part.what)
		}
	}
	if s.PeerLost {
		sent += ", some lost by the peer"
	}
	if s.InputUnsent {
		sent += ", and the rest of the input not sent"
	}
	if l.config.Bare {
		return fmt.Sprintf("%s; %s received, unverified", sent, text.Counted(s.Unverified, "byte"))
	}
	return fmt.Sprintf("%s; %s verified, %s", sent, text.Counted(s.Verified, "byte"), describeLinkLoss(s))
}

// describeLinkLoss never gives a count alone when a stream has broken off, since nobody
// knows how much of it was still to come.
func describeLinkLoss(s session.Stats) string {
	switch {
	case s.Truncations == 0:
		return text.FormatCount(s.Lost) + " lost"
	case s.Lost == 0:
		return "and an unknown number lost where the peer was cut off"
	}
	return text.FormatCount(s.Lost) + " lost, and an unknown number more where the peer was cut off"
}
