// Package models implements the three conventional self-synchronizing ciphers
// that Wang, Lü and Hu survey, and break, in Section II of "A new
// self-synchronizing stream cipher" (2005).
//
// # Security
//
// These are teaching toys. Each gives up its key to a little chosen ciphertext,
// as sssc attack shows. Never use one for a secret.
//
// # Two forms
//
// The paper writes each model twice. The operational form, a [Machine], has
// registers and takes one unit of ciphertext at each step; the streams run on
// it. The canonical form, [Cipher.Canonical], is the same keystream as a
// function of the last ciphertext, which is what an attacker studies.
//
// Words are big-endian, and bits run most significant first. The IV stands for
// the ciphertext before the start.
package models

import (
	"crypto/cipher"
	"encoding/binary"
	"fmt"

	"github.com/sssc/sssc/internal/feedback"
)

// A Machine is the operational form of a model. It is not safe for concurrent use.
type Machine interface {
	// Step takes the ciphertext unit c_{n-1}, moves the registers from time n-1
	// to n, and returns the keystream unit k_n. A one-bit unit is the lowest bit.
	Step(c uint32) (k uint32)
}

// A Cipher is one model under one key. It is safe for concurrent use, though
// the streams and machines that it makes are not.
type Cipher struct {
	unit       int
	window     int
	canonical  func(window []byte) uint32
	newMachine func() Machine
}

// Unit returns the number of bits in each step: 32, or 1 for Model 3.
func (c *Cipher) Unit() int { return c.unit }

// IVSize returns the length in bytes of an IV, and of the window of ciphertext
// that decides the keystream.
func (c *Cipher) IVSize() int { return c.window }

// Operational returns a machine whose registers are all zero.
func (c *Cipher) Operational() Machine { return c.newMachine() }

// Canonical returns the keystream unit that follows a window of ciphertext.
// It panics if the window is not IVSize bytes long.
func (c *Cipher) Canonical(window []byte) uint32 {
	if len(window) != c.window {
		panic("models: the window is not IVSize bytes long")
	}
	return c.canonical(window)
}

// NewEncrypter returns a stream that encrypts (Eq. 1b). It protects nothing.
func (c *Cipher) NewEncrypter(iv []byte) (cipher.Stream, error) {
	return c.newStream(iv, feedback.Encrypt)
}

// NewDecrypter returns a stream that decrypts (Eq. 1b).
func (c *Cipher) NewDecrypter(iv []byte) (cipher.Stream, error) {
	return c.newStream(iv, feedback.Decrypt)
}

func (c *Cipher) newStream(iv []byte, direction feedback.Direction) (cipher.Stream, error) {
	if len(iv) != c.window {
		return nil, fmt.Errorf("models: the IV is %d bytes; it must be %d", len(iv), c.window)
	}
	return feedback.NewStream(&kernel{c.newMachine(), c.unit}, direction, c.unit, iv), nil
}

// words reads big-endian words.
func words(b []byte) []uint32 {
	w := make([]uint32, len(b)/4)
	for i := range w {
		w[i] = binary.BigEndian.Uint32(b[4*i:])
	}
	return w
}

// wordAgo returns c_{n-i} from the window before k_n.
func wordAgo(window []byte, i int) uint32 {
	return binary.BigEndian.Uint32(window[len(window)-4*i:])
}

// A delayLine is the register of Eq. 1a and 5a, x(1) first, with the function
// that makes keystream of it.
type delayLine struct {
	x      []uint32
	output func(x []uint32) uint32
}

func (d *delayLine) Step(c uint32) uint32 {
	copy(d.x[1:], d.x)
	d.x[0] = c
	return d.output(d.x)
}
