// Package simplex carries bytes over a wire that has no way back. Nothing can
// tell a [Sender] to slow down, so it paces itself. Nothing is sent again, so a
// [Receiver] reads the wire even while its consumer is busy. Package oneway
// and the command put a stream on top.
package simplex

import (
	"fmt"

	"github.com/sssc/sssc/internal/wire/endpoint"
)

const (
	// MaxDatagram is the most in one datagram. With the headers of UDP and IPv6,
	// it fills the 1,280 bytes that any path carries without fragments.
	MaxDatagram = 1232

	// DefaultUDPRate, in bytes a second, is 50 Mbit/s: half of the slowest
	// Ethernet that is still common.
	DefaultUDPRate = 50_000_000 / 8
)

// CheckSender says why an endpoint cannot send one way, without opening it.
func CheckSender(e endpoint.Endpoint) error {
	if e.Kind == endpoint.UDPListen {
		return fmt.Errorf("%s: a UDP listener has nobody to send to; write udp://HOST:PORT, with the receiver's address", e)
	}
	return checkBits(e)
}

// CheckReceiver says why an endpoint cannot receive one way, without opening it.
func CheckReceiver(e endpoint.Endpoint) error {
	if e.Kind == endpoint.UDP {
		return fmt.Errorf("%s: a receiver sends nothing, so it cannot dial; write udp-listen://HOST:PORT, with this machine's address or a multicast group", e)
	}
	return checkBits(e)
}

func checkBits(e endpoint.Endpoint) error {
	if e.Kind == endpoint.Serial && e.Line.Bits != 8 {
		return fmt.Errorf("%s: a wire must carry whole bytes; use bits=8", e)
	}
	return nil
}
