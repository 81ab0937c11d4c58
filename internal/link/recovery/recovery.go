// Package recovery finds out which frames a line has lost, and how fast the line is. Like
// package session, which uses it, it does no I/O and reads no clock.
//
// A Sender follows the frames that one end sends. From the peer's acknowledgements it learns
// the round trip, the losses and the line's rate, and from those it says how much may be
// sent when, and in frames of what size. An AckTracker is its counterpart at the receiver.
//
// Rates are in bytes a second throughout.
package recovery

import (
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

const (
	// MaxBurst is the most bytes that are sent at once, however fast the line is.
	MaxBurst = 256 << 10
	// MaxSendWindow is the most wire bytes that are ever in flight.
	MaxSendWindow = 4 << 20
	// MinRate is the lowest rate that a line is taken to have, that of 50 baud.
	MinRate = 5
)

// An Ack tells a Sender what has arrived, and when.
type Ack struct {
	Latest    frame.Position // of the newest frame that has arrived
	Arrival   time.Duration  // of that frame, by the receiver's clock
	Delay     time.Duration  // from that arrival until this Ack was sent
	WireBytes uint64         // the wire that had arrived up to that frame, damaged or not

	Received []reorder.Range // plaintext, in order. The first range begins at 0
	Extent   uint64          // plaintext before this offset that was not received is missing
}

// TimeFor returns how long n bytes take at a rate.
func TimeFor(n int, rate float64) time.Duration {
	return time.Duration(float64(n) / rate * float64(time.Second))
}

// BytesIn returns how many bytes pass in a time at a rate.
func BytesIn(d time.Duration, rate float64) int { return int(min(d.Seconds()*rate, 1<<30)) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
