package main

import (
	"fmt"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// linkHints turns what a link has seen on its wire into advice.
type linkHints struct {
	wire endpoint.Traits
	// hasWorked says that a peer has been up, so the key and the settings were right.
	hasWorked bool
}

// explain returns the advice for a NoPeer event.
func (h linkHints) explain(e session.Event) string {
	switch e.Reason {
	case session.ReasonUnreadable:
		return h.unreadable()
	case session.ReasonEcho:
		return "this end hears only itself; check for a loopback or an echo on the wire"
	case session.ReasonOneWay:
		return h.unanswered()
	case session.ReasonSlow:
		return fmt.Sprintf("the line carries only about %.0f bytes a second, and the handshake crowds it; "+
			"give both ends the line's true rate, as in --rate %.0[1]f", e.Rate)
	case session.ReasonCoded:
		return "the other end has fec=on, and this end does not; give it at both ends, or at neither"
	case session.ReasonChannels:
		return "the other end has channels, and this end has none; give --plain NAME=ENDPOINT with the same names"
	case session.ReasonNoChannels:
		return "this end has channels, and the other end has none or is an older release; give --plain NAME=ENDPOINT there too"
	case session.ReasonUncoded:
		return h.uncoded()
	case session.ReasonBlocked:
		return h.blocked()
	}
	return h.nothing()
}

func (h linkHints) isSerial() bool { return h.wire.ByteTime > 0 }

func (h linkHints) nothing() string {
	if h.hasWorked {
		return "nothing arrives any more; the line is out, or the other end has stopped"
	}
	if h.isSerial() {
		return "nothing arrives; check that the other end is running, and check the cable, the baud rate and flow control"
	}
	// A UDP listener answers only a hello that verifies, so a wrong key brings silence.
	return "nothing arrives; check that the other end is running with the same key, and check the address and any firewall"
}

func (h linkHints) unreadable() string {
	if h.hasWorked {
		return "bytes arrive, but no frame verifies any more; the line brings only noise, or the other end was restarted with other settings"
	}
	settings := ""
	if h.isSerial() {
		settings = ", the same baud rate and parity"
	}
	return "bytes arrive, but no frame verifies; check that both ends have the same key" + settings + ", and no --bare"
}

func (h linkHints) uncoded() string {
	if h.hasWorked {
		return h.unreadable()
	}
	const advice = "bytes arrive, but not in the line code; check that the other end has fec=on too"
	if h.isSerial() {
		return advice + ", and the same baud rate and parity"
	}
	return advice
}

func (h linkHints) howToCorrect() string {
	if h.wire.Once {
		return "use a serial: or tcp:// wire with fec=on at both ends"
	}
	return "add fec=on to the wire at both ends"
}

func (h linkHints) unanswered() string {
	const advice = "it is heard, but does not answer; check the way there, and that it has no other peer"
	if h.hasWorked {
		return advice
	}
	return advice + ". A line below 9,600 baud needs --rate, a half-duplex one --half-duplex, and a one-way wire encrypt and decrypt"
}

func (h linkHints) blocked() string {
	if h.isSerial() {
		return "the port takes no bytes; flow control is holding it, so check the modem and its CTS line, or leave out flow=rtscts"
	}
	return "the wire takes no bytes; check that whatever it leads to is reading"
}
