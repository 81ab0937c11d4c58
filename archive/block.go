package archive

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
)

const (
	// BlockSize is the size of a block. It is that of a disk's sector, so that
	// one bad sector costs one block.
	BlockSize = 4096

	// MaxLength is the length of the longest stream that an archive holds, 32 TiB.
	MaxLength = 1 << 45

	// The limits of [WriterOptions.Repair], and its default.
	MinRepair     = 0.01
	MaxRepair     = 2.0
	DefaultRepair = 0.1
)

const (
	magic   = "\x89sssc-a\n"
	version = 1

	// Where each field of a block begins.
	versionAt = 8
	kindAt    = 9
	shareAt   = 10
	idAt      = 12
	indexAt   = 28
	lengthAt  = 36
	payloadAt = 56
	crc32cAt  = BlockSize - 8
	crc32At   = BlockSize - 4

	payloadSize = crc32cAt - payloadAt

	// The limits of the share, in the ten-thousandths in which a block gives it.
	minShare = MinRepair * 10000
	maxShare = MaxRepair * 10000

	maxDataBlocks = (MaxLength + payloadSize - 1) / payloadSize
)

// A kind says what a block's payload is.
type kind byte

const (
	kindData kind = iota + 1
	kindLastData
	kindParity
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// An identity is what all blocks of one archive have in common.
type identity struct {
	id    [16]byte
	share int
}

// A header is the fields of a block.
type header struct {
	identity
	kind   kind
	index  int64
	length int64 // of the stream; 0 in a block of kindData
}

func (h header) encode() [payloadAt]byte {
	var b [payloadAt]byte
	copy(b[:], magic)
	b[versionAt] = version
	b[kindAt] = byte(h.kind)
	binary.BigEndian.PutUint16(b[shareAt:], uint16(h.share))
	copy(b[idAt:], h.id[:])
	binary.BigEndian.PutUint64(b[indexAt:], uint64(h.index))
	binary.BigEndian.PutUint64(b[lengthAt:], uint64(h.length))
	return b
}

// decodeHeader reads a block's fields, and does not judge them.
func decodeHeader(block []byte) header {
	return header{
		identity: identity{
			id:    [16]byte(block[idAt:]),
			share: int(binary.BigEndian.Uint16(block[shareAt:])),
		},
		kind:   kind(block[kindAt]),
		index:  int64(binary.BigEndian.Uint64(block[indexAt:])),
		length: int64(binary.BigEndian.Uint64(block[lengthAt:])),
	}
}

// seal puts the header and the checksums around a block's payload.
func (h header) seal(block []byte) {
	encoded := h.encode()
	copy(block, encoded[:])
	binary.BigEndian.PutUint32(block[crc32cAt:], crc32.Checksum(block[:crc32cAt], castagnoli))
	binary.BigEndian.PutUint32(block[crc32At:], crc32.ChecksumIEEE(block[:crc32At]))
}

// matches reports whether block is a good block with exactly this header.
func (h header) matches(block []byte) bool {
	return [payloadAt]byte(block) == h.encode() && h.paddedWithZeros(block) && checksumsHold(block)
}

// stillMatches is matches for a block that has been good before, at half the cost.
// One checksum is enough to notice a disk that no longer gives the same bytes, and
// the CRC-32 covers all of them.
func (h header) stillMatches(block []byte) bool {
	return [payloadAt]byte(block) == h.encode() && crc32Holds(block)
}

// streamBytes returns how much of a data block's payload belongs to the stream.
func (h header) streamBytes() int {
	if h.kind == kindLastData {
		return int(h.length - h.index*payloadSize)
	}
	return payloadSize
}

func (h header) paddedWithZeros(block []byte) bool {
	return isZero(payload(block)[h.streamBytes():])
}

// plausible reports whether the fields are within their limits, and agree with
// each other as far as can be told without working out the layout.
func (h header) plausible() bool {
	if h.share < minShare || h.share > maxShare || h.index < 0 || h.length < 0 || h.length > MaxLength {
		return false
	}
	switch h.kind {
	case kindData:
		return h.length == 0 && h.index < maxDataBlocks-1
	case kindLastData:
		return h.index == dataBlocks(h.length)-1
	case kindParity:
		// No layout has 4 parity blocks for each data block, beyond the first few.
		return h.index >= dataBlocks(h.length) && h.index < 4*dataBlocks(h.length)+4
	}
	return false
}

// parseBlock returns the header of a good block of this version.
func parseBlock(block []byte) (header, bool) {
	h := decodeHeader(block)
	return h, h.plausible() && h.matches(block)
}

// laterVersion returns the version that the bytes claim, if they begin like a
// block of a later version, and otherwise 0.
func laterVersion(start []byte) byte {
	if len(start) > versionAt && bytes.HasPrefix(start, []byte(magic)) && start[versionAt] > version {
		return start[versionAt]
	}
	return 0
}

func payload(block []byte) []byte {
	return block[payloadAt:crc32cAt:crc32cAt]
}

// checksumsHold reports whether a block ends with its CRC-32C and its CRC-32.
// Each covers all that comes before it, so the second covers the first.
func checksumsHold(block []byte) bool {
	return binary.BigEndian.Uint32(block[crc32cAt:]) == crc32.Checksum(block[:crc32cAt], castagnoli) && crc32Holds(block)
}

func crc32Holds(block []byte) bool {
	return binary.BigEndian.Uint32(block[crc32At:]) == crc32.ChecksumIEEE(block[:crc32At])
}

// dataBlocks returns how many data blocks a stream takes. An empty one takes one.
func dataBlocks(length int64) int64 {
	return max(1, (length+payloadSize-1)/payloadSize)
}

func isZero(b []byte) bool {
	for _, c := range b {
		if c != 0 {
			return false
		}
	}
	return true
}
