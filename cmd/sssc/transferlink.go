package main

// The wire of send and receive, and their link when that has a way back.

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/transfer"
)

const (
	// peerHintDelay is how long an end waits for its peer before it says what to check.
	peerHintDelay = 5 * time.Second

	// After a break an end waits for a random time up to this. A new run that meets the
	// peer's old one is reset too, so two ends in step could reset each other for ever.
	maxReconnectPause = 500 * time.Millisecond

	// goodbyeTime is how long an end that was stopped tries to tell its peer.
	goodbyeTime = time.Second
)

// transferWire holds the flags that send and receive share.
type transferWire struct {
	wire       wireFlag
	oneWay     bool
	rate       rateFlag
	halfDuplex bool
	report     reportFlags
}

func (w *transferWire) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Var(&w.wire, "wire", "the endpoint that leads to the other end")
	flags.BoolVar(&w.oneWay, "one-way", false, "for a wire with no way back; give it at both ends")
	flags.Var(&w.rate, "rate", "the most to put on the wire, in bytes a second or as in 20Mbit")
	flags.BoolVar(&w.halfDuplex, "half-duplex", false, "take turns, on a wire where the two ends cannot send at once")
	w.report.add(cmd)
	addProgressFlag(cmd)
}

// check refuses flags that do not go with the kind of wire.
func (w *transferWire) check(cmd *cobra.Command, checkOneWay func(address string) error, oneWayFlags ...string) error {
	given := cmd.Flags().Changed
	if !w.wire.isSet() {
		return usagef("no wire; give --wire ENDPOINT, such as tcp://HOST:PORT or serial:/dev/ttyUSB0")
	}
	if w.oneWay {
		if w.halfDuplex {
			return usagef("--half-duplex is for a link, whose ends both send; leave out it or --one-way")
		}
		if err := checkOneWay(w.wire.address); err != nil {
			return usagef("--wire: %w", err)
		}
		return nil
	}
	if flag := firstGiven(given, oneWayFlags...); flag != "" {
		return usagef("--%s is for a wire with no way back; add --one-way, or leave it out", flag)
	}
	if flag := firstGiven(given, "recipient", "recipients-file", "identity", "passphrase", "passphrase-file"); flag != "" {
		return usagef("a link needs the same key file at both ends; give -k KEYFILE in place of --%s, or add --one-way", flag)
	}
	if !given("key") {
		return errNoKeyFile
	}
	if err := link.CheckAddress(w.wire.address); err != nil {
		return usagef("--wire: %w", err)
	}
	return nil
}

// claimStandardStreams keeps the report and the key off them, if they are the wire.
func (w *transferWire) claimStandardStreams(files *fileSet, reads, writes bool) error {
	if w.wire.Kind != endpoint.Stdio {
		return nil
	}
	if reads {
		if _, err := files.openInput(nil); err != nil {
			return err
		}
	}
	if !writes {
		return nil
	}
	_, err := files.openOutput(destination{ciphertext: true})
	return err
}

// A lastingLink is a link that waits for its peer again whenever it has broken.
type lastingLink struct {
	endpoint *link.Endpoint
	key      *sssc.Key
	opts     link.Options
	isOnce   bool       // the wire cannot be opened again
	conn     *link.Conn // or nil
}

func (w *transferWire) openLink(ctx context.Context, key *sssc.Key) (*lastingLink, error) {
	e, err := link.OpenEndpoint(ctx, w.wire.address)
	if err != nil {
		return nil, err
	}
	if w.wire.Traits().Listens {
		notef("listening on %s", e.Address())
	}
	opts := link.Options{Rate: float64(w.rate), HalfDuplex: w.halfDuplex}
	return &lastingLink{endpoint: e, key: key, opts: opts, isOnce: w.wire.Traits().Once}, nil
}

// run runs an exchange of package transfer, and again on a new link until it gets to its end.
func (l *lastingLink) run(ctx context.Context, exchange func(*link.Conn) error) error {
	for {
		if err := l.connect(ctx); err != nil {
			return err
		}
		err := exchange(l.conn)
		if err == nil || errors.Is(err, transfer.ErrIncomplete) {
			return err
		}
		l.hangUp(ctx)
		if ctx.Err() != nil || l.isOnce || errors.Is(err, transfer.ErrProtocol) {
			return err
		}
		// A peer that leaves between two transfers has broken nothing.
		if err != io.EOF {
			notef("the link has broken (%v); the copy goes on when the other end is back", err)
		}
		time.Sleep(rand.N(maxReconnectPause))
	}
}

func (l *lastingLink) connect(ctx context.Context) error {
	if l.conn != nil {
		return nil
	}
	hint := time.AfterFunc(peerHintDelay, func() {
		notef("waiting for the other end on %s; it needs the same key, and no --one-way", l.endpoint.Address())
	})
	defer hint.Stop()
	conn, err := l.endpoint.Connect(ctx, l.key, &l.opts)
	l.conn = conn
	return withLinkCure(err)
}

// hangUp closes the link. Its error would say nothing new, since the receiver confirms
// each file itself.
func (l *lastingLink) hangUp(ctx context.Context) {
	conn := l.conn
	if conn == nil {
		return
	}
	l.conn = nil
	closed := make(chan struct{})
	go func() {
		conn.Close()
		close(closed)
	}()
	select {
	case <-closed:
		return
	case <-ctx.Done():
	}
	select {
	case <-closed:
	case <-time.After(goodbyeTime):
	}
}

func (l *lastingLink) close(ctx context.Context) {
	l.hangUp(ctx)
	l.endpoint.Close()
}
