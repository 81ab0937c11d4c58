// Package gcm is the frame codec of the aes-gcm cipher. A payload is sealed with
// AES-256-GCM, and the rest of the trailer is masked:
//
//	ciphertext  tag  marker  header
//	|---- GCM ----|  |-- masked --|
//
// The marker is zeros, and the mask is AES-CTR with the tag as its counter. So a
// trailer's keystream depends on the ciphertext just before it and on nothing
// else, which lets a scanner find it again after any damage.
package gcm

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"math/bits"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
)

// A Codec is a [frame.Codec].
type Codec struct {
	headerKey  []byte
	header     cipher.Block
	frameKey   []byte
	alignments int // at how many of a byte's bits a frame may begin: 8 at unit 1, else 1
}

// New derives the keys of the named format, such as "sealed/2".
func New(key *keys.Key, format string) *Codec {
	c := &Codec{
		headerKey:  key.Derive(format, "header", frame.KeySize),
		frameKey:   key.Derive(format, "frame", frame.KeySize),
		alignments: 8 / key.Unit(),
	}
	c.header = keys.Must(aes.NewCipher(c.headerKey))
	return c
}

// WireSize returns the length of a frame with this much payload.
func (*Codec) WireSize(payload int, _ frame.Flags) int { return payload + frame.TrailerSize }

// Fits returns how much of payload one frame can hold.
func (*Codec) Fits(payload []byte) int { return min(len(payload), frame.MaxPayload) }

// A mask is room for the keystream that covers a marker and a header.
type mask [3 * aes.BlockSize]byte

// compute fills the first blocks of m with AES-CTR keystream, counting from the
// tag. It does not use cipher.NewCTR, which would allocate for each frame.
func (m *mask) compute(header cipher.Block, tag []byte, blocks int) {
	high, low := binary.BigEndian.Uint64(tag), binary.BigEndian.Uint64(tag[8:])
	for i := range blocks {
		block := m[i*aes.BlockSize:]
		sum, carry := bits.Add64(low, uint64(i), 0)
		binary.BigEndian.PutUint64(block, high+carry)
		binary.BigEndian.PutUint64(block[8:], sum)
	}
	for i := range blocks {
		header.Encrypt(m[i*aes.BlockSize:], m[i*aes.BlockSize:])
	}
}

func (m *mask) marker() []byte { return m[:frame.MarkerSize] }
func (m *mask) header() []byte { return m[frame.MarkerSize:][:frame.HeaderSize] }
