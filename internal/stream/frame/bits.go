package frame

import "encoding/binary"

// At unit 1 a frame may begin at any bit of the wire, so scanners count in bits.

// BytesFor returns how many bytes hold that many bits.
func BytesFor(bits int64) int64 { return (bits + 7) >> 3 }

// Realign appends src to dst without its first shift bits, 0 < shift < 8. The bits
// left over at the end are dropped, so it appends len(src)-1 bytes.
func Realign(dst, src []byte, shift uint) []byte {
	for ; len(src) > 8; src = src[8:] {
		dst = binary.BigEndian.AppendUint64(dst, binary.BigEndian.Uint64(src)<<shift|uint64(src[8]>>(8-shift)))
	}
	for ; len(src) > 1; src = src[1:] {
		dst = append(dst, src[0]<<shift|src[1]>>(8-shift))
	}
	return dst
}
