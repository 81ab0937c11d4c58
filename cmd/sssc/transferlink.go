package main

// The link of send and receive, on a wire that has a way back.

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"time"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/link"
	"github.com/sssc/sssc/transfer"
)

const (
	// After a break an end waits for a random time up to this. A new run that meets the
	// peer's old one is reset too, so two ends in step could reset each other for ever.
	maxReconnectPause = 500 * time.Millisecond

	// goodbyeTime is how long an end that was stopped tries to tell its peer.
	goodbyeTime = time.Second
)

// A lastingLink is a link that waits for its peer again whenever it has broken.
type lastingLink struct {
	endpoint *link.Endpoint
	key      *sssc.Key
	opts     link.Options
	isOnce   bool // the wire cannot be opened again
	log      *transferLog
	hints    *peerHints

	conn *link.Conn // or nil
}

// openLink opens the wire. The peer is the command that the other end should be running.
func (w *transferWire) openLink(ctx context.Context, key *sssc.Key, log *transferLog, peer string) (*lastingLink, error) {
	e, err := link.OpenEndpoint(ctx, w.wire.address)
	if err != nil {
		return nil, err
	}
	traits := w.wire.Traits()
	if traits.Listens {
		notef("listening on %s", e.Address())
	}
	l := &lastingLink{endpoint: e, key: key, isOnce: traits.Once, log: log}
	l.hints = &peerHints{wire: traits, address: e.Address(), peer: peer, say: notef}
	l.opts = link.Options{Rate: float64(w.rate), HalfDuplex: w.halfDuplex, OnEvent: l.onEvent}
	return l, nil
}

func (l *lastingLink) onEvent(e link.Event) {
	if e.Kind == link.EventStatus {
		l.log.reportStatus(e.Status)
	}
	l.hints.take(e)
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
		if ctx.Err() != nil {
			// A signal may have come just after a break, which would have been survived.
			return ctx.Err()
		}
		if err == io.ErrUnexpectedEOF {
			err = errors.New("the other end has left in mid-copy")
		}
		if l.isOnce || errors.Is(err, transfer.ErrProtocol) {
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
	stopExpecting := l.hints.expectPeer()
	defer stopExpecting()
	conn, err := l.endpoint.Connect(ctx, l.key, &l.opts)
	if err != nil {
		return withLinkCure(err)
	}
	l.conn = conn
	l.log.followLink(conn)
	return nil
}

// hangUp closes the link. Its error would say nothing new, since the receiver confirms
// each file itself.
func (l *lastingLink) hangUp(ctx context.Context) {
	conn := l.conn
	if conn == nil {
		return
	}
	l.conn = nil
	l.log.followLink(nil)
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
