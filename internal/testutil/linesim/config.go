// Package linesim simulates a serial line, or a pair of radio modems, for tests
// and benchmarks. A byte takes this way, in each direction:
//
//	Write → driver's buffer → port → modem's buffer → air → delay → Read
//
// A [Line] is the model. It has no clock, so it can drive a protocol in virtual
// time. A [Cable] puts blocking ports on it, in real time or under
// testing/synctest, and [Terminals] puts pseudo-terminals on it for processes.
package linesim

import (
	"cmp"
	"time"
)

// An End is one of the two ends of a line.
type End int

// The two ends.
const (
	A End = iota
	B
)

// Other returns the opposite end.
func (e End) Other() End { return 1 - e }

const (
	// PacketSize is the most that a modem sends in one packet. A packet ends
	// sooner if the modem has nothing more to send.
	PacketSize = 64

	// Tick is how often a port hands over what has arrived, as a USB adapter does.
	Tick = time.Millisecond

	bitsPerByte = 10 // with the start and stop bits

	defaultBaud         = 115200
	defaultDriverBuffer = 256
	defaultModemBuffer  = 2048
)

// A Config describes a line. Its zero value is a clean cable at 115,200 baud.
type Config struct {
	Name string // of a preset

	Baud    int // of both ports; 115,200 by default
	AirBaud int // between the modems; by default there is only a cable

	DriverBuffer int // bytes that a writer may be ahead of its port; 256 by default
	ModemBuffer  int // bytes that wait for the air, beyond which more are dropped; 2,048 by default

	Delay time.Duration // each way

	// HalfDuplex loses the bytes that both ends have in the air at one instant.
	// The Delay comes after the air, so an end cannot hear that it is taken.
	HalfDuplex bool

	Faults  [2]Faults // by the End that sends
	Outages []Outage
	Seed    uint64
}

// Faults are the chances of damage in one direction.
type Faults struct {
	FlippedBit float64 // for each of a byte's 8 bits
	LostByte   float64
	LostPacket float64
}

// BothWays gives both directions the same chances. Their draws are independent.
func BothWays(f Faults) [2]Faults { return [2]Faults{f, f} }

// An Outage is a time when the cable is out, and all that is sent is lost.
type Outage struct {
	Start  time.Duration // since the line was made
	Length time.Duration
}

// The lines on which a link is measured. All have ports at 115,200 baud.
var (
	Clean = Config{Name: "clean"}

	RareFlips = Config{Name: "rare-flips", Delay: 50 * time.Millisecond, Faults: BothWays(Faults{FlippedBit: 1e-5})}

	LostBytes = Config{Name: "lost-bytes", Delay: 50 * time.Millisecond, Faults: BothWays(Faults{LostByte: 1e-4})}

	FrequentFlips = Config{Name: "frequent-flips", Delay: 50 * time.Millisecond, Faults: BothWays(Faults{FlippedBit: 1e-4})}

	SlowRadio = Config{Name: "slow-radio", AirBaud: defaultBaud / 3, Delay: 100 * time.Millisecond, Faults: BothWays(Faults{LostPacket: 0.01})}

	HalfDuplex = Config{Name: "half-duplex", HalfDuplex: true, Delay: 50 * time.Millisecond, Faults: BothWays(Faults{FlippedBit: 1e-5})}
)

// The lines that need the line code. They are not among the Presets.
var (
	HeavyFlips = Config{Name: "heavy-flips", Delay: 50 * time.Millisecond, Faults: BothWays(Faults{FlippedBit: 1e-3})}

	ExtremeFlips = Config{Name: "extreme-flips", Delay: 50 * time.Millisecond, Faults: BothWays(Faults{FlippedBit: 1.0 / 300})}
)

// FieldRadio is the line on which channels are measured. It is not among the Presets.
var FieldRadio = Config{Name: "field-radio", Baud: 57600, AirBaud: 32000, Delay: 100 * time.Millisecond, Faults: BothWays(Faults{LostPacket: 0.01})}

// Presets returns the six lines on which a link works without the line code.
func Presets() []Config {
	return []Config{Clean, RareFlips, LostBytes, FrequentFlips, SlowRadio, HalfDuplex}
}

// WithSeed returns the same line with other luck.
func (c Config) WithSeed(seed uint64) Config {
	c.Seed = seed
	return c
}

// PortBaud returns Baud, or its default.
func (c Config) PortBaud() int { return cmp.Or(c.Baud, defaultBaud) }

// ByteTime returns how long a port takes over one byte.
func (c Config) ByteTime() time.Duration { return byteTime(c.PortBaud()) }

// Capacity returns the most bytes a second that can cross in one direction.
func (c Config) Capacity() float64 {
	return float64(min(c.PortBaud(), cmp.Or(c.AirBaud, c.PortBaud()))) / bitsPerByte
}

func byteTime(baud int) time.Duration { return bitsPerByte * time.Second / time.Duration(baud) }
