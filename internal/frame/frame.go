// Package frame seals frames, and finds them again in a damaged wire.
// docs/formats.md gives the bytes:
//
//	[restart] payload [padding] marker header tag
//	 random   |------- encrypted ------------| as it is
//
// A Sealer turns payloads into wire bytes. A Scanner is fed wire bytes and gives
// back the frames that verify, in the order in which they stand on the wire.
// Neither blocks, and neither knows what to make of a repeat, a gap or a second
// stream: that is for the protocol above.
package frame

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"

	"github.com/sssc/sssc/internal/keys"
)

// Sizes in bytes.
const (
	RestartSize = keys.Window
	TrailerSize = markerSize + headerSize + tagSize
	MaxPayload  = 1 << 20

	window     = keys.Window
	markerSize = 8
	headerSize = 32
	tagSize    = 16
)

// Version is the version that a Sealer writes into each header.
const Version = 1

// Flags say what kind of frame this is. Bit 0x08 is reserved.
type Flags uint8

const (
	// Restart marks a frame that opens with RestartSize random bytes, and so
	// can be read without the wire before it.
	Restart Flags = 1 << iota
	// Final marks the last frame of a stream.
	Final
	// Control marks a payload that is no part of the stream's plaintext: it
	// does not advance the offset.
	Control

	// ProtocolFlags are the bits that a protocol may give meanings of its own.
	ProtocolFlags Flags = 0xf0
)

// An ID names a stream.
type ID [16]byte

// NewID returns a random ID.
func NewID() (id ID) {
	rand.Read(id[:])
	return id
}

// A Position orders the frames of a stream. No two share one, which makes it
// the MAC's nonce.
type Position struct {
	Offset uint64 // plaintext bytes before this frame
	Count  uint32 // frames before this one at the same offset
}

// Compare returns -1, 0 or +1 as p is before, at or after q.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Offset, q.Offset), cmp.Compare(p.Count, q.Count))
}

func (p Position) append(b []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(b, p.Offset), p.Count)
}

// A Header is what a trailer says between its marker and its tag.
type Header struct {
	Version uint8
	Flags   Flags
	Length  int // of the payload, without padding
	Position
	Stream ID
}

// Next returns the position of the frame that follows this one.
func (h Header) Next() Position {
	if h.Length == 0 || h.Flags&Control != 0 {
		return Position{h.Offset, h.Count + 1}
	}
	return Position{Offset: h.Offset + uint64(h.Length)}
}

// The header's first word is three bits of version, the length, and the flags.
const (
	versionShift = 29
	lengthShift  = 8
	lengthMask   = 1<<(versionShift-lengthShift) - 1
)

func (h Header) append(b []byte) []byte {
	word := uint32(h.Version)<<versionShift | uint32(h.Length)<<lengthShift | uint32(h.Flags)
	b = binary.BigEndian.AppendUint32(b, word)
	return append(h.Position.append(b), h.Stream[:]...)
}

func parseHeader(b []byte) Header {
	word := binary.BigEndian.Uint32(b)
	return Header{
		Version:  uint8(word >> versionShift),
		Flags:    Flags(word),
		Length:   int(word >> lengthShift & lengthMask),
		Position: Position{binary.BigEndian.Uint64(b[4:]), binary.BigEndian.Uint32(b[12:])},
		Stream:   ID(b[16:]),
	}
}

// A Frame is a frame whose tag has verified.
type Frame struct {
	Header
	// Payload is valid until the next call of the Scanner.
	Payload []byte
	// WireOffset is the wire byte in which the frame begins.
	WireOffset int64
	// Skipped is how many wire bytes, rounded up, lie between this frame and
	// the verified one before it, or the start of the wire.
	Skipped int64

	start int64 // WireOffset in bits
}
