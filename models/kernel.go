package models

import (
	"encoding/binary"

	"github.com/sssc/sssc/internal/feedback"
)

// A kernel drives a Machine for a feedback.Stream.
type kernel struct{ *Machine }

func (k *kernel) Name() string { return "generic" }

func (k *kernel) Encrypt(dst, src, window []byte) { k.run(dst, src, window, feedback.Encrypt) }

func (k *kernel) Decrypt(dst, src, window []byte) { k.run(dst, src, window, feedback.Decrypt) }

func (k *kernel) run(dst, src, window []byte, direction feedback.Direction) {
	// A window of ciphertext pushes out whatever the registers held.
	var keystream uint32
	for i := range 8 * len(window) / k.unit {
		keystream = k.step(k.get(window, i))
	}
	for i := range 8 * len(src) / k.unit {
		ciphertext := k.get(src, i)
		k.set(dst, i, ciphertext^keystream)
		if direction == feedback.Encrypt {
			ciphertext ^= keystream
		}
		keystream = k.step(ciphertext)
	}
}

// get returns unit i of b.
func (k *kernel) get(b []byte, i int) uint32 {
	if k.unit == 1 {
		return uint32(bit(b, i))
	}
	return binary.BigEndian.Uint32(b[4*i:])
}

// set replaces unit i of b.
func (k *kernel) set(b []byte, i int, unit uint32) {
	if k.unit == 1 {
		b[i/8] ^= (bit(b, i) ^ byte(unit)) << (7 - i%8)
		return
	}
	binary.BigEndian.PutUint32(b[4*i:], unit)
}

func bit(b []byte, i int) byte { return b[i/8] >> (7 - i%8) & 1 }
