package link

import (
	"context"
	"fmt"

	"github.com/sssc/sssc/internal/link/session"
)

// A HandshakeError says what the wire brought while [Conn.Handshake] or
// [Endpoint.Connect] waited in vain.
type HandshakeError struct {
	// Reason is one of these, or one that a later release adds:
	//
	//	"nothing"     no bytes arrive
	//	"unreadable"  bytes arrive, but no frame verifies: another key or baud rate
	//	"echo"        this end hears only itself
	//	"one-way"     the peer is heard, but does not answer
	//	"slow"        the wire is too slow for the handshake, and needs Options.Rate
	//	"fec"         only the peer has Options.FEC
	//	"no-fec"      only this end has it
	//	"channels"    only the peer has channels
	//	"no-channels" only this end has them
	//	"blocked"     the wire takes no bytes
	Reason string
	// Err is the error of the context.
	Err error
}

var handshakeCauses = map[string]string{
	session.ReasonNothing:    "nothing arrives: the peer is not running or cannot be reached, or is a UDP listener with another key",
	session.ReasonUnreadable: "bytes arrive, but no frame verifies: the peer has another key, or the wire other settings",
	session.ReasonEcho:       "this end hears only itself: the wire has a loopback or an echo",
	session.ReasonOneWay:     "the peer is heard, but does not answer: the way there is broken, it has another peer, or the wire needs Options.Rate or Options.HalfDuplex",
	session.ReasonSlow:       "the handshake crowds the wire: give both ends its rate in Options.Rate",
	session.ReasonCoded:      "the peer has Options.FEC, and this end does not",
	session.ReasonUncoded:    "bytes arrive, but not in the line code: the peer lacks Options.FEC, or the wire has other settings",
	session.ReasonChannels:   "the peer has channels, so this end needs a Mux",
	session.ReasonNoChannels: "this end is a Mux, and the peer has no channels",
	session.ReasonBlocked:    "the wire takes no bytes: flow control is holding it, or nothing reads it",
}

func (e *HandshakeError) Error() string {
	return fmt.Sprintf("link: no peer (%v): %s", e.Err, handshakeCauses[e.Reason])
}

// Unwrap returns the error of the context.
func (e *HandshakeError) Unwrap() error { return e.Err }

// learnFrom takes the reason why a Conn has found no peer. A connection that has brought
// nothing may just be young, so it does not outweigh an earlier one.
func (e *HandshakeError) learnFrom(c *Conn) {
	c.transport.Lock()
	defer c.transport.Unlock()
	if reason := c.end.Peer().Absence; reason != session.ReasonNothing {
		e.Reason = reason
	}
}

// Handshake waits until a peer with the same key has answered. If ctx is done first, it
// returns a [*HandshakeError] that names the likely cause. Give it 3 s or more to tell the
// causes apart. The Conn goes on trying, so Handshake may be called again.
//
// It returns at once if a peer has been up before. Read and Write work without it.
func (c *Conn) Handshake(ctx context.Context) error {
	defer context.AfterFunc(ctx, c.transport.Wake)()
	c.transport.Lock()
	defer c.transport.Unlock()
	c.transport.Wait(func() bool { return c.hasMetPeer || c.closeCalled || c.writeErr != nil || ctx.Err() != nil })
	switch {
	case c.closeCalled:
		return errClosed
	case c.hasMetPeer:
		return nil
	case c.writeErr != nil:
		return c.writeErr
	}
	return &HandshakeError{Reason: c.end.Peer().Absence, Err: context.Cause(ctx)}
}
