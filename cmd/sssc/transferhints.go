package main

// Advice for a send or a receive whose link does not come up, or leads to the wrong program.

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/link"
)

const (
	// peerHintDelay is how long an end waits for its peer before it says what to check.
	peerHintDelay = 5 * time.Second

	// answerHintDelay is how long it then waits for the peer's first byte.
	answerHintDelay = 10 * time.Second
)

// peerHints gives each piece of advice once. It is safe for concurrent use, since a
// listener shakes hands with several callers at once.
type peerHints struct {
	wire    endpoint.Traits
	address string
	peer    string // the command that the other end should be running
	say     func(format string, args ...any)

	mu     sync.Mutex
	hasMet bool // a peer has been up, so the key and the settings are right
	given  []string
}

func (h *peerHints) take(e link.Event) {
	switch e.Kind {
	case link.EventPeerUp:
		h.mu.Lock()
		h.hasMet = true
		h.mu.Unlock()
	case link.EventNoPeer:
		h.giveUnlessMet(h.explain(e.Reason))
	case link.EventBitErrors:
		h.give("many frames arrive with wrong bits, which error correction would mend; " + linkHints{wire: h.wire}.howToCorrect())
	}
}

// explain returns "" if the reason adds nothing to what expectPeer says.
func (h *peerHints) explain(reason string) string {
	switch reason {
	case session.ReasonCoded, session.ReasonUncoded, session.ReasonEcho, session.ReasonBlocked:
		// The advice of sssc link for these names none of its own flags.
		return "no peer: " + linkHints{wire: h.wire}.explain(session.Event{Reason: reason})
	case session.ReasonUnreadable:
		return "no peer: bytes arrive, but no frame verifies; check that both ends have the same key and settings of the wire, and that neither has --one-way"
	case session.ReasonOneWay, session.ReasonSlow:
		return "no peer: it is heard, but the handshake does not finish; a line below 9,600 baud needs --rate, a half-duplex one --half-duplex, and one with no way back --one-way"
	case session.ReasonChannels:
		return "no peer: the other end is sssc link with channels, and must be " + h.peer
	}
	return ""
}

// expectPeer says what the wait is for, unless stop is called soon.
func (h *peerHints) expectPeer() (stop func() bool) {
	return time.AfterFunc(peerHintDelay, func() {
		h.giveUnlessMet(fmt.Sprintf("waiting for %s on %s; it needs the same key, and no --one-way", h.peer, h.address))
	}).Stop
}

// expectAnswer speaks up if the peer has all that was written, and has never said anything.
// That is how sssc link looks, or a second receiver.
func (h *peerHints) expectAnswer(conn *link.Conn, isPreparing func() bool) (stop func() bool) {
	return time.AfterFunc(answerHintDelay, func() {
		if conn.Stats().Received == 0 && conn.Status().Queued == 0 && !isPreparing() {
			h.give("the link is up, but the other end has said nothing yet; either it is still reading files for their hashes, or it is not " + h.peer)
		}
	}).Stop
}

func (h *peerHints) giveUnlessMet(advice string) {
	h.mu.Lock()
	hasMet := h.hasMet
	h.mu.Unlock()
	if !hasMet {
		h.give(advice)
	}
}

func (h *peerHints) give(advice string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if advice != "" && !slices.Contains(h.given, advice) {
		h.given = append(h.given, advice)
		h.say("%s", advice)
	}
}
