package sssc

import (
	"cmp"
	"math"
	"time"

	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

// The limits of [WriterOptions], and their defaults.
const (
	MinFrameSize     = 16
	DefaultFrameSize = 4 << 10
	MaxFrameSize     = 1 << 20

	MinRepair = 0.01
	MaxRepair = 2.0

	MinSpan     = 1 << 10
	DefaultSpan = 16 << 20
	MaxSpan     = 128 << 20

	MinLatency = 10 * time.Millisecond
	MaxLatency = time.Hour

	MinHeartbeat = 100 * time.Millisecond
	MaxHeartbeat = 24 * time.Hour

	// ShortLength is the length from which [WriterOptions.FitLength] changes nothing.
	ShortLength = 256 << 10

	MinDatagramSize = envelope.PieceSize + frame.TrailerSize
)

// WriterOptions are a Writer's settings. Nil means the defaults. A Reader needs
// none of them but Bare.
type WriterOptions struct {
	// Bare writes the bare format: 48 bytes of IV, then ciphertext as long as
	// the plaintext. It heals, but it is not authenticated, and under
	// InsecureWLH its Reader exposes the cipher's key to an active attacker.
	// It goes with no other option.
	Bare bool

	// FrameSize is the most plaintext that a sealed frame holds, and so what a
	// fault costs. Each frame adds 56 bytes to the wire. Under a feedback cipher it
	// adds 104 from 1 KiB up, and with parity. With parity the size is rounded
	// down to a multiple of 64, or to 32 or 16.
	FrameSize int

	// Repair adds Reed-Solomon parity, as a share of the plaintext: 0.1 is 10%.
	// A Reader then rebuilds lost frames, up to about that share of each group.
	Repair float64

	// Span is the plaintext in one group of parity, and about the memory that
	// Writer and Reader need for it. A longer span outlasts a longer burst. It
	// shrinks to what the code has room for, about 58,000 frames at 10%.
	Span int

	// Latency makes a stream live: each byte, and its parity, is written within
	// this time, whether or not the Writer is called. Groups are then short, so
	// they repair lost frames but no long burst.
	Latency time.Duration

	// Lines ends each frame of text at the end of a line if it can, so that a gap
	// never joins two half lines into a false one. With Repair it needs Latency,
	// since frames of any length cost twice the parity.
	Lines bool

	// DatagramSize, if set, is the most that one Write to the destination takes.
	// Each then holds one whole frame, which can be read alone. If the destination
	// has a method WriteDatagrams([][]byte) error, that gets many at once.
	DatagramSize int

	// Heartbeat, if set, is the longest that the Writer goes without writing a frame. With
	// no plaintext to send it writes an empty one, so that [Reader.Silence] can tell a dead
	// sender from a quiet one. That goes on until Close, or an error from the destination.
	// Such an error ends [Writer.ReadFrom] at once, so a Read of its source may outlast it.
	// With Repair, the heartbeat must be longer than Latency.
	Heartbeat time.Duration
}

// FitLength chooses a smaller FrameSize for a short plaintext of a known length, if the
// stream has parity, is not live, and has no FrameSize yet.
//
// Parity is at least four frames, so with the default size it would outweigh a short
// text, whatever the share. Smaller frames also let more separate faults be repaired.
func (o *WriterOptions) FitLength(length int64) {
	if o.Repair > 0 && o.Latency == 0 && o.FrameSize == 0 && length > 0 && length < ShortLength {
		o.FrameSize = parity.ShardFor(int(length), o.Repair, DefaultFrameSize)
	}
}

// Check returns the [*OptionError] that [NewWriter] would, or nil. With a nil key it
// checks all that does not depend on the key, as before asking for a passphrase.
func (o *WriterOptions) Check(key *Key) error {
	o = orDefault(o)
	switch {
	case o.Bare:
		return o.checkBare(key)
	case isOutside(o.FrameSize, MinFrameSize, MaxFrameSize):
		return outOfRange("FrameSize", "a frame holds from %d bytes to 1 MiB, not %d", MinFrameSize, o.FrameSize)
	case isOutside(o.DatagramSize, MinDatagramSize, math.MaxInt):
		return outOfRange("DatagramSize", "a datagram holds at least %d bytes, not %d", MinDatagramSize, o.DatagramSize)
	case isOutside(o.Repair, MinRepair, MaxRepair):
		return outOfRange("Repair", "the share of parity is from 0.01 to 2, which is 1%% to 200%%, not %v", o.Repair)
	case isOutside(o.Latency, MinLatency, MaxLatency):
		return outOfRange("Latency", "the latency is from %v to %v, not %v", MinLatency, MaxLatency, o.Latency)
	case isOutside(o.Heartbeat, MinHeartbeat, MaxHeartbeat):
		return outOfRange("Heartbeat", "the heartbeat is from %v to %v, not %v", MinHeartbeat, MaxHeartbeat, o.Heartbeat)
	case o.Heartbeat != 0 && o.Repair != 0 && o.Heartbeat <= o.Latency:
		return conflict("Heartbeat", "Latency", "a Reader waits at a gap until the wire has been quiet for the latency, so the heartbeat must be longer")
	case o.Span != 0 && o.Repair == 0:
		return lacking("Span", "Repair", "a span is a group of parity, so it needs a share to repair with")
	case isOutside(o.Span, MinSpan, MaxSpan):
		return outOfRange("Span", "a span holds from 1 KiB to 128 MiB, not %d bytes", o.Span)
	case o.Lines && o.Repair != 0 && o.Latency == 0:
		return lacking("Lines", "Latency", "with parity, only a live stream can end its frames at lines: give it a latency")
	}
	return nil
}

func (o *WriterOptions) checkBare(key *Key) error {
	others := []struct {
		name  string
		isSet bool
	}{
		{"FrameSize", o.FrameSize != 0},
		{"Repair", o.Repair != 0},
		{"Span", o.Span != 0},
		{"Latency", o.Latency != 0},
		{"Lines", o.Lines},
		{"DatagramSize", o.DatagramSize != 0},
		{"Heartbeat", o.Heartbeat != 0},
	}
	for _, other := range others {
		if other.isSet {
			return conflict("Bare", other.name, "a bare stream has no frames, so it does not take the option "+other.name)
		}
	}
	return needFeedback(key, "Bare", "the bare format")
}

// isOutside reports whether an option is set, and out of range or not a number.
func isOutside[T cmp.Ordered](option, least, most T) bool {
	var unset T
	return option != unset && !(option >= least && option <= most)
}

// ParityInfo describes the parity of a stream.
type ParityInfo struct {
	// Repair, Span, FrameSize and Latency are the [WriterOptions] in effect.
	// They are zero if none of the frames that say them has arrived.
	Repair    float64
	Span      int
	FrameSize int
	Latency   time.Duration

	// Spare is how many more frames the weakest group so far could have lost,
	// and still been repaired. It is negative if a group has lost too many.
	Spare int
}

func describeParity(s parity.Settings) ParityInfo {
	return ParityInfo{Repair: float64(s.Share) / parity.WholeShare, Span: s.Span, FrameSize: s.Shard, Latency: s.Latency}
}
