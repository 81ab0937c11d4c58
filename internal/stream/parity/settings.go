// Package parity adds Reed-Solomon parity to a stream, and rebuilds from it.
// docs/reference/formats.md gives the bytes.
//
// A group is a range of plaintext, cut into equal shards. Its parity shards
// follow it in control frames. An Encoder makes those, and an Assembler turns
// whatever frames arrive back into plaintext. Both deal in payloads and headers
// alone, so all that reaches them has been verified by a frame codec.
package parity

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
)

// The flags of a stream with parity.
const (
	// Protected is on every frame, so that a reader knows to wait at a gap.
	Protected frame.Flags = 0x10
	// GroupStart is on the first data frame of a group.
	GroupStart frame.Flags = 0x20
)

// The first byte of a control frame says what it holds.
const (
	kindSettings   = 1
	kindParity     = 2
	kindLastParity = 3
)

// The limits of Settings.
const (
	WholeShare = 10000 // as much parity as plaintext
	MinShare   = WholeShare / 100
	MaxShare   = 2 * WholeShare

	MinSpan = 1 << 10
	MaxSpan = 128 << 20

	MinLatency = 10 * time.Millisecond
	MaxLatency = time.Hour

	// MaxShard leaves a frame room for the shard's description.
	MaxShard = frame.MaxPayload - ShardMultiple
	// ShardMultiple is the Leopard code's block size. Its shards are whole blocks.
	ShardMultiple = 64
)

const (
	settingsSize = 14

	// minParity is the fewest parity shards in a group, unless the stream is live. It
	// covers any two faults, even if each lies across two frames.
	minParity = 4
	// endBurst is the longest burst, in bytes, that can be repaired at the very end of
	// a long stream.
	endBurst = 1 << 20
)

// ErrInvalid is wrapped by the error for a verified frame that no writer may make.
var ErrInvalid = errors.New("the stream's parity breaks the format's rules")

// ErrUnknown means a kind of frame, or a code, that only a later version knows.
var ErrUnknown = errors.New("unknown kind of control frame")

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalid, fmt.Sprintf(format, args...))
}

// Settings are what a writer has chosen for a whole stream.
type Settings struct {
	Share   int           // parity for each WholeShare of plaintext
	Span    int           // the plaintext of a full group, a multiple of Shard
	Shard   int           // the size of a full group's shards
	Latency time.Duration // or 0 if the stream is not live
}

// Fit rounds the settings down to what the codes and the format can take. The shard
// becomes a multiple of ShardMultiple. The span becomes a whole number of shards, and
// no more of them than one code word has room for.
func (s Settings) Fit() Settings {
	s.Shard = max(min(s.Shard, s.Span, MaxShard)/ShardMultiple, 1) * ShardMultiple
	shards := min(s.Span/s.Shard, maxShards)
	for !fitsCodeWord(shards, s.parityFor(shards)) {
		shards--
	}
	s.Span = shards * s.Shard
	s.Latency = s.Latency.Truncate(time.Millisecond)
	return s
}

// ShardFor returns the size of shard, up to a limit, that suits a stream of one short
// group. That is the size which makes the wire shortest, among those that give enough
// shards for the parity to follow its share.
func ShardFor(length int, share float64, limit int) int {
	const enoughShards = 16
	s := Settings{Share: int(math.Round(share * WholeShare))}
	overhead := func(shard int) int {
		shards := ceilDiv(length, shard)
		return shards*frame.TrailerSize + s.parityFor(shards)*(shard+DescriptionSize+frame.TrailerSize)
	}
	best := ShardMultiple
	for shard := best; shard <= min(length/enoughShards, limit); shard += ShardMultiple {
		if overhead(shard) < overhead(best) {
			best = shard
		}
	}
	return best
}

// parityFor returns how many parity shards a group gets for so many data shards.
func (s Settings) parityFor(shards int) int {
	least := minParity
	if s.Latency > 0 {
		// A live group must survive the loss of any one frame, which lies in at most
		// two shards.
		least = min(max(shards, 1), 2)
	}
	return max(ceilDiv(shards*s.Share, WholeShare), least)
}

// endParity returns how many parity shards of this size a last group needs, so that
// minParity of them are left after a burst of endBurst bytes.
func endParity(shard int) int { return ceilDiv(endBurst, shard) + minParity }

// Append appends the payload of a settings frame.
func (s Settings) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(append(b, kindSettings), uint16(s.Share))
	b = binary.BigEndian.AppendUint32(b, uint32(s.Span))
	b = appendUint24(b, s.Shard)
	return binary.BigEndian.AppendUint32(b, uint32(s.Latency.Milliseconds()))
}

// ParseSettings reads the payload of a control frame, and reports false if that
// holds something else.
func ParseSettings(payload []byte) (Settings, bool, error) {
	if len(payload) == 0 || payload[0] != kindSettings {
		return Settings{}, false, nil
	}
	if len(payload) != settingsSize {
		return Settings{}, true, invalid("settings of %d bytes", len(payload))
	}
	span := binary.BigEndian.Uint32(payload[3:])
	s := Settings{
		Share:   int(binary.BigEndian.Uint16(payload[1:])),
		Span:    int(min(span, MaxSpan+1)),
		Shard:   uint24(payload[7:]),
		Latency: time.Duration(binary.BigEndian.Uint32(payload[10:])) * time.Millisecond,
	}
	if s.Share < MinShare || s.Share > MaxShare || s.Span > MaxSpan || s.Shard == 0 || s.Shard > min(s.Span, MaxShard) || s.Latency > MaxLatency {
		return Settings{}, true, invalid("a share of %d in %d, a span of %d, shards of %d and a latency of %v", s.Share, WholeShare, span, s.Shard, s.Latency)
	}
	return s, true, nil
}

func appendUint24(b []byte, n int) []byte { return append(b, byte(n>>16), byte(n>>8), byte(n)) }
func uint24(b []byte) int                 { return int(b[0])<<16 | int(b[1])<<8 | int(b[2]) }
func ceilDiv(a, b int) int                { return (a + b - 1) / b }
func ceilPow2(n int) int                  { return 1 << bits.Len(uint(n-1)) }
