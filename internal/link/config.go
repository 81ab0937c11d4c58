package link

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/sssc/sssc/internal/endpoint"
	"github.com/sssc/sssc/internal/frame"
	"github.com/sssc/sssc/internal/keys"
)

// A Config describes one end of a link.
type Config struct {
	Key         *keys.Key
	Wire, Plain endpoint.Port // the caller closes them after Run
	Bare        bool

	// Frame is the most plaintext that a frame holds. Zero suits the wire.
	Frame int

	// Linger is how long the peer may be idle, once this end's input has ended
	// and arrived, before this end stops waiting for more. Zero means
	// DefaultLinger, and a negative value for ever.
	Linger time.Duration

	// OnEvent, if set, is called for one event at a time, and never after Run
	// has returned. The link waits for it.
	OnEvent func(Event)
}

// DefaultLinger is the default of Config.Linger.
const DefaultLinger = 2 * time.Second

// Sizes in bytes.
const (
	MinFrame    = 16
	MaxFrame    = frame.MaxPayload
	serialFrame = 256
	streamFrame = 4 << 10

	// maxDatagram fits an MTU of 1280 under the headers of IPv6 and UDP.
	maxDatagram   = 1280 - 40 - 8
	datagramFrame = maxDatagram - frame.RestartSize - frame.TrailerSize
	// maxPlainDatagram is the most that UDP carries over IPv4.
	maxPlainDatagram = 65507

	// A batch fills the vector lanes and makes system calls few, and its
	// copies stay in the cache.
	bulkBatch = 256 << 10

	// A window is how far a sender may run ahead of the peer's output. The
	// narrow one fits a UDP socket's default buffer.
	wideWindow   = 2 << 20
	narrowWindow = 64 << 10
)

// Time is counted in ticks, so an end that was suspended or starved does not
// blame its peer for the silence.
const (
	minTick = 250 * time.Millisecond
	// tickBytes must cross a serial line in a tick: a status and a hello.
	tickBytes = 240

	beatTicks    = 2  // between the statuses of a link that is up
	quietTicks   = 4  // of silence, after which another peer or route is welcome
	silentTicks  = 12 // of silence, after which the peer is down
	abandonTicks = 40 // of silence, after which an end with no more to send gives up
	leaveTicks   = 4  // that a leaving end waits for its peer and its output
)

// limits are what a Config comes to on its wire.
type limits struct {
	frame  int // plaintext in a frame
	batch  int // plaintext in one Send
	window int
	tick   time.Duration
	linger int // in ticks; negative for ever
}

// Check refuses what cannot work on a wire with these traits. It needs only
// the Config's Key and Frame, so it can come before anything is opened.
func (c Config) Check(wire endpoint.Traits) error {
	if err := c.Key.Check(); err != nil {
		return err
	}
	switch {
	case wire.ByteTime > 0 && c.Key.Unit() == 32:
		return errors.New("on a serial wire, one lost byte would end a link with a unit 32 key; make a key with --unit 8")
	case c.Frame != 0 && (c.Frame < MinFrame || c.Frame > MaxFrame):
		return fmt.Errorf("a frame cannot hold %d bytes; give --frame a size from %d to 1MiB", c.Frame, MinFrame)
	case wire.Datagrams && c.Frame > datagramFrame:
		return fmt.Errorf("a frame of %d bytes does not fit a UDP datagram; give --frame at most %d", c.Frame, datagramFrame)
	}
	return nil
}

func (c Config) limits() limits {
	wire := c.Wire.Traits()
	l := limits{window: narrowWindow, tick: minTick, linger: -1}
	switch {
	case wire.Datagrams:
		l.frame = cmp.Or(c.Frame, datagramFrame)
		l.batch = l.frame
	case wire.ByteTime > 0:
		l.frame = cmp.Or(c.Frame, serialFrame)
		// Even whole frames must come more often than quietTicks.
		l.tick = max(l.tick, wire.ByteTime*time.Duration(max(tickBytes, (l.frame+frame.TrailerSize)/(quietTicks-1))))
		l.batch = wholeFrames(int(min(l.tick/wire.ByteTime, bulkBatch)), l.frame)
	default:
		l.frame = cmp.Or(c.Frame, streamFrame)
		l.batch = wholeFrames(bulkBatch, l.frame)
		if !c.Plain.Traits().Datagrams {
			l.window = wideWindow
		}
	}
	if c.Linger >= 0 {
		l.linger = int(min(cmp.Or(c.Linger, DefaultLinger)/l.tick, 1<<30)) + 1
		if l.tick > minTick && !c.Bare {
			l.linger += quietTicks // a reply shows only when a whole frame has crossed
		}
	}
	return l
}

// wholeFrames rounds a size down to whole frames, and to at least one.
func wholeFrames(size, frame int) int { return max(size/frame, 1) * frame }
