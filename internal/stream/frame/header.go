package frame

import (
	"cmp"
	"crypto/rand"
	"encoding/binary"
)

// Sizes in bytes.
const (
	// A trailer ends each frame. It holds a marker, the header and a tag.
	TrailerSize = MarkerSize + HeaderSize + TagSize
	MarkerSize  = 8
	HeaderSize  = 32
	TagSize     = 16

	NonceSize   = 12
	RestartSize = 48
	MaxPayload  = 1 << 20
)

// Version is the version that a Sealer writes into each header.
const Version = 1

// Flags say what kind of frame this is. Bit 0x08 is reserved in a stream, and the link
// marks a change of keys with it.
type Flags uint8

const (
	// Restart marks a frame that opens with RestartSize random bytes, and so
	// can be read without the wire before it. Ask for it on a datagram's first
	// frame. A codec whose frames always stand alone drops it.
	Restart Flags = 1 << iota
	// Final marks the last frame of a stream.
	Final
	// Control marks a payload that is no part of the stream's plaintext: it
	// does not advance the offset.
	Control

	// ProtocolFlags are the bits that a format may give meanings of its own.
	ProtocolFlags Flags = 0xf0
)

// An ID names a stream.
type ID [16]byte

// NewID returns a random ID.
func NewID() (id ID) {
	rand.Read(id[:])
	return id
}

// A Position orders the frames of a stream. No two frames of a stream share a
// position, so it also serves as the frame's nonce.
type Position struct {
	Offset uint64 // plaintext bytes before this frame
	Count  uint32 // frames before this one at the same offset
}

// Compare returns -1, 0 or +1 as p is before, at or after q.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Offset, q.Offset), cmp.Compare(p.Count, q.Count))
}

// AppendNonce appends the NonceSize bytes of the position to b.
func (p Position) AppendNonce(b []byte) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(b, p.Offset), p.Count)
}

// A Header is what a trailer says about its frame.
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

// Append appends the HeaderSize bytes of the header to b.
func (h Header) Append(b []byte) []byte {
	word := uint32(h.Version)<<versionShift | uint32(h.Length)<<lengthShift | uint32(h.Flags)
	b = binary.BigEndian.AppendUint32(b, word)
	return append(h.AppendNonce(b), h.Stream[:]...)
}

// ParseHeader reads the first HeaderSize bytes of b.
func ParseHeader(b []byte) Header {
	word := binary.BigEndian.Uint32(b)
	return Header{
		Version:  uint8(word >> versionShift),
		Flags:    Flags(word),
		Length:   int(word >> lengthShift & lengthMask),
		Position: Position{binary.BigEndian.Uint64(b[4:]), binary.BigEndian.Uint32(b[12:])},
		Stream:   ID(b[16:]),
	}
}
