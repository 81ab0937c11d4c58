// Package linecode corrects the bit errors of a serial line. It cuts bytes into words of a
// Reed-Solomon code, and knows nothing of what they mean. docs/reference/linecode.md gives the format.
//
//	sync (4) | length × 5 | data (1 to 223) | parity (32)
//
// The code is our own, and not the erasure library's, because it must find errors at places
// that nobody has marked. It guards against accidents only: whatever reads the decoded bytes
// must still check them.
//
// [Encode] and a [Decoder] do no I/O. [NewWriter] and [NewReader] put them on a wire.
package linecode

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	// MaxData is the most data in one word.
	MaxData = 223
	// Overhead is what each word adds to its data.
	Overhead = headerSize + paritySize
	// Efficiency is the share of the line that full words leave for data.
	Efficiency = float64(MaxData) / (MaxData + Overhead)

	paritySize = 32
	// maxErrors is how many wrong bytes of its data and parity a word survives.
	maxErrors = paritySize / 2

	syncWord     = 0x1ACFFC1D
	syncSize     = 4
	lengthCopies = 5
	headerSize   = syncSize + lengthCopies

	// headerTolerance is how many bits of a header may be wrong, which allows for one byte
	// that is wrong throughout. Noise passes for a header at one place in 10^9.
	headerTolerance = 8
)

// EncodedSize returns how long Encode makes n bytes.
func EncodedSize(n int) int { return n + (n+MaxData-1)/MaxData*Overhead }

// Encode appends the words of data to wire. All but the last are full.
func Encode(wire, data []byte) []byte {
	wire = slices.Grow(wire, EncodedSize(len(data)))
	for piece := range slices.Chunk(data, MaxData) {
		wire = binary.BigEndian.AppendUint32(wire, syncWord)
		for range lengthCopies {
			wire = append(wire, byte(len(piece)))
		}
		parity := parityOf(piece)
		wire = append(wire, piece...)
		wire = append(wire, parity[:]...)
	}
	return wire
}

// parseHeader returns the length of the data that follows a header, or 0 if the first
// headerSize bytes of wire differ from every header in more than tolerance bits.
func parseHeader(wire []byte, tolerance int) (length int) {
	wrongBits := bits.OnesCount32(binary.BigEndian.Uint32(wire) ^ syncWord)
	if wrongBits > tolerance {
		return 0
	}
	copies := wire[syncSize:headerSize]
	for bit := range 8 {
		ones := 0
		for _, b := range copies {
			ones += int(b >> bit & 1)
		}
		if ones > lengthCopies/2 {
			length |= 1 << bit
		}
		wrongBits += min(ones, lengthCopies-ones)
	}
	if wrongBits > tolerance || length > MaxData {
		return 0
	}
	return length
}

// findHeader returns the place of the first header in wire, and the length that it gives.
// If there is none, length is 0, and at is the first place at which more bytes could
// still complete one.
func findHeader(wire []byte, tolerance int) (at, length int) {
	for ; at+headerSize <= len(wire); at++ {
		if length := parseHeader(wire[at:], tolerance); length > 0 {
			return at, length
		}
	}
	return at, 0
}
