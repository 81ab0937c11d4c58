package armor

// What bytes look like. Looks only say where a search for frames is worth its
// time. A frame that verifies is what decides.

import (
	"bytes"
	"encoding/binary"
	"slices"
)

const highBits = 0x8080808080808080

// longRun is more ASCII than ever stands in a row in ciphertext, and less than the
// text of the shortest stream.
const longRun = 64

// mayHoldText reports whether data has 16 ASCII bytes in a row that are not all
// zeros, as any line of armor or base64 has. It spares the slow text decoders
// nearly all of a disk image or of noise.
func mayHoldText(data []byte) bool {
	for ; len(data) >= 16; data = data[16:] {
		if all := binary.LittleEndian.Uint64(data) | binary.LittleEndian.Uint64(data[8:]); all&highBits == 0 && all != 0 {
			return true
		}
	}
	return false
}

// findLongRun returns where the first long run of text begins in data, or -1. It
// sees all of a binary stream, so it looks at only one word in each longRun bytes.
func findLongRun(data []byte) int {
	for at := 0; at+8 <= len(data); at += longRun {
		word := binary.LittleEndian.Uint64(data[at:])
		if word&highBits != 0 || word == 0 {
			continue
		}
		start := at - asciiSuffix(data[:at])
		if at-start+asciiPrefix(data[at:min(at+longRun, len(data))]) >= longRun {
			return start
		}
	}
	return -1
}

// asciiPrefix returns how many ASCII bytes data begins with.
func asciiPrefix(data []byte) int {
	n := 0
	for n+8 <= len(data) && binary.LittleEndian.Uint64(data[n:])&highBits == 0 {
		n += 8
	}
	for n < len(data) && data[n] < 0x80 {
		n++
	}
	return n
}

// asciiSuffix returns how many ASCII bytes data ends in, up to twice a long run.
func asciiSuffix(data []byte) int {
	n := 0
	for n < min(len(data), 2*longRun) && data[len(data)-1-n] < 0x80 {
		n++
	}
	return n
}

func isASCII(data []byte) bool { return asciiPrefix(data) == len(data) }

// isText reports whether data is ASCII, and not all zeros. Some zeros are allowed,
// since UTF-16 has them.
func isText(data []byte) bool {
	return isASCII(data) && slices.ContainsFunc(data, func(c byte) bool { return c != 0 })
}

// cutLine splits text after its first line end, or after a step if there is none.
func cutLine(text []byte) (line, rest []byte) {
	length := min(len(text), stepSize)
	if end := bytes.IndexByte(text[:length], '\n'); end >= 0 {
		length = end + 1
	}
	return text[:length], text[length:]
}

// cutAfterText splits data after the ASCII that it begins with, or else after its first
// long run of text, if it has one.
func cutAfterText(data []byte) (part, rest []byte) {
	start := 0
	if data[0] >= 0x80 {
		start = findLongRun(data)
	}
	if start < 0 {
		return data, nil
	}
	end := start + asciiPrefix(data[start:])
	return data[:end], data[end:]
}
