package aescfb

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"

	"github.com/sssc/sssc/internal/feedback"
)

// genericChunk is the most bytes that the generic kernel takes at a time.
const genericChunk = 512

// genericKernel runs over crypto/aes, one block at a time.
type genericKernel struct {
	block cipher.Block
	unit  int

	// wire is the window followed by a chunk of ciphertext, so that the block
	// for byte i of the chunk starts at wire[i].
	wire [MaxIVSize + genericChunk]byte
	// keystream has room for the unused part of the last block.
	keystream [genericChunk + aes.BlockSize]byte
	shifted   [aes.BlockSize]byte
}

func newGenericKernel(key []byte, unit int) (feedback.Kernel, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return &genericKernel{block: block, unit: unit}, nil
}

func (k *genericKernel) Name() string { return "generic" }

func (k *genericKernel) Encrypt(dst, src, window []byte) {
	size := copy(k.wire[:], window)
	for len(src) > 0 {
		n := copy(k.wire[size:size+genericChunk], src)
		k.encryptChunk(k.wire[size : size+n])
		copy(dst, k.wire[size:size+n])
		copy(k.wire[:size], k.wire[n:])
		dst, src = dst[n:], src[n:]
	}
}

// encryptChunk encrypts the part of k.wire that follows the window.
func (k *genericKernel) encryptChunk(text []byte) {
	keystream := k.keystream[:aes.BlockSize]
	switch k.unit {
	case 1:
		for i := range text {
			for bit := range uint(8) {
				text[i] ^= k.keystreamBit(i, bit)
			}
		}
	case 8:
		for i := range text {
			k.block.Encrypt(keystream, k.wire[i:])
			text[i] ^= keystream[0]
		}
	case 32:
		for i := 0; i < len(text); i += 4 {
			k.block.Encrypt(keystream, k.wire[i:])
			binary.NativeEndian.PutUint32(text[i:], binary.NativeEndian.Uint32(text[i:])^binary.NativeEndian.Uint32(keystream))
		}
	default:
		for i := 0; i < len(text); i += aes.BlockSize {
			k.block.Encrypt(keystream, k.wire[i:])
			subtle.XORBytes(text[i:], text[i:], keystream)
		}
	}
}

func (k *genericKernel) Decrypt(dst, src, window []byte) {
	size := copy(k.wire[:], window)
	for len(src) > 0 {
		n := copy(k.wire[size:size+genericChunk], src)
		k.fillKeystream(n)
		subtle.XORBytes(dst, src[:n], k.keystream[:n])
		copy(k.wire[:size], k.wire[n:])
		dst, src = dst[n:], src[n:]
	}
}

// fillKeystream computes n bytes of keystream from k.wire.
func (k *genericKernel) fillKeystream(n int) {
	if k.unit > 1 {
		// Each block overwrites all but the first unit of the one before.
		for i, step := 0, k.unit/8; i < n; i += step {
			k.block.Encrypt(k.keystream[i:], k.wire[i:])
		}
		return
	}
	for i := range n {
		var bits byte
		for bit := range uint(8) {
			bits |= k.keystreamBit(i, bit)
		}
		k.keystream[i] = bits
	}
}

// keystreamBit returns the keystream for one bit of byte i, in that bit's place.
func (k *genericKernel) keystreamBit(i int, bit uint) byte {
	wire := k.wire[i : i+aes.BlockSize+1]
	high, low := binary.BigEndian.Uint64(wire), binary.BigEndian.Uint64(wire[8:])
	binary.BigEndian.PutUint64(k.shifted[:], high<<bit|uint64(wire[8]>>(8-bit)))
	binary.BigEndian.PutUint64(k.shifted[8:], low<<bit|uint64(wire[16]>>(8-bit)))
	k.block.Encrypt(k.shifted[:], k.shifted[:])
	return k.shifted[0] & 0x80 >> bit
}
