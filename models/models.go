// Package models implements the three conventional self-synchronizing ciphers
// that Wang, Lü and Hu survey, and break, in Section II of "A new
// self-synchronizing stream cipher" (2005).
//
// # Security
//
// These are teaching toys. Each gives up its key to a little chosen ciphertext,
// as package attack shows. Never use one for a secret.
//
// # The models
//
// Model 1 is a weighted sum of the last N ciphertext words, modulo 2^32 (Eq. 1).
// The key is the N weights, for any N from 1 to 1024, and an IV is as long as
// the key.
//
// Model 2 is a nonlinear combination Q of a keyed map f of each of the last N
// ciphertext words (Eq. 5). The key is N words, for any N from 3 to 32, and an IV
// is as long as the key. The paper leaves f and Q open. Here f(A, x) is
// E(A ^ F(x) ^ G(x)), with the operators of Eq. 22 and the inverse S-box. Q is the
// sum of the products f_i·f_j, i < j, in GF(2^32) modulo x^32+x^7+x^3+x^2+1.
//
// Model 3 is a tree of keyed five-input functions over 125 ciphertext bits, and
// gives one keystream bit at each step (Eq. 9). The paper leaves f open. Here
// f(A; x) = g(x ^ A), with g(a, b, c, d, e) = a ^ bc ^ de ^ abd.
//
// Words are big-endian, and bits run most significant first. The IV stands for
// the ciphertext before the start.
//
// # Two forms
//
// The paper writes each model twice. The operational form, [Machine.Step], has
// registers and takes one unit of ciphertext at each step; the streams run on
// it. The canonical form, [Machine.Canonical], is the same keystream as a
// function of the last ciphertext, which is what an attacker studies.
//
// For Model 3 the paper's two forms differ: Eq. 9a is Eq. 9b delayed by three
// steps. This package follows Eq. 9a, so Canonical applies Eq. 9b to
// c_{n-4} … c_{n-128}.
package models

import (
	"crypto/cipher"
	"encoding/binary"
	"fmt"

	"github.com/sssc/sssc/internal/feedback"
)

// The sizes of keys and IVs, in bytes.
const (
	MaxModel1KeySize = 4 * 1024 // any multiple of 4 up to this; an IV is as long as the key

	MinModel2KeySize = 4 * 3  // any multiple of 4 from this
	MaxModel2KeySize = 4 * 32 // up to this; an IV is as long as the key
	Model2KeySize    = 16     // with N = 4, which sssc takes by default
	Model2IVSize     = 16     // with N = 4

	Model3KeySize = 20 // its first 155 bits are A_1 … A_155, and its last five are not used
	Model3IVSize  = 16
)

// A Config chooses a model.
type Config struct {
	// Model is 1, 2 or 3. It has no default.
	Model int
}

// NewEncrypter returns a stream that encrypts (Eq. 1b). It works in place, and
// is not safe for concurrent use. It protects nothing.
func NewEncrypter(key, iv []byte, config Config) (cipher.Stream, error) {
	return newStream(key, iv, config, feedback.Encrypt)
}

// NewDecrypter returns a stream that decrypts, as NewEncrypter does for
// encryption.
//
// Whoever can choose its input and see its output can recover the key.
func NewDecrypter(key, iv []byte, config Config) (cipher.Stream, error) {
	return newStream(key, iv, config, feedback.Decrypt)
}

func newStream(key, iv []byte, config Config, direction feedback.Direction) (cipher.Stream, error) {
	m, err := NewMachine(key, config)
	if err != nil {
		return nil, err
	}
	if len(iv) != m.window {
		return nil, feedback.BadParameter("models", feedback.IV, "is %d bytes; it must be %d", len(iv), m.window)
	}
	return feedback.NewStream(&kernel{m}, direction, m.unit, iv), nil
}

// A Machine is one model under one key, in both of its forms. It is for study,
// and is not safe for concurrent use.
type Machine struct {
	unit      int
	window    int
	step      func(c uint32) uint32
	canonical func(window []byte) uint32
}

// NewMachine returns a machine whose registers are all zero.
func NewMachine(key []byte, config Config) (*Machine, error) {
	switch config.Model {
	case 1:
		return newModel1(key)
	case 2:
		return newModel2(key)
	case 3:
		return newModel3(key)
	}
	return nil, fmt.Errorf("models: the model is %d; it must be 1, 2 or 3", config.Model)
}

// Unit returns the number of bits in each step: 32, or 1 for Model 3.
func (m *Machine) Unit() int { return m.unit }

// IVSize returns the length in bytes of an IV, and of the window of ciphertext
// that decides the keystream.
func (m *Machine) IVSize() int { return m.window }

// Step takes the ciphertext unit c_{n-1}, moves the registers from time n-1 to
// n, and returns the keystream unit k_n. A one-bit unit is the lowest bit.
func (m *Machine) Step(c uint32) (k uint32) { return m.step(c) }

// Canonical returns the keystream unit that follows a window of ciphertext,
// without using the registers. It panics if the window is not IVSize bytes long.
func (m *Machine) Canonical(window []byte) (k uint32) {
	if len(window) != m.window {
		panic("models: the window is not IVSize bytes long")
	}
	return m.canonical(window)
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

// delayLine returns the step of Eq. 1a and 5a: a register of n words, x(1)
// first, of which output makes the keystream.
func delayLine(n int, output func(x []uint32) uint32) func(c uint32) uint32 {
	x := make([]uint32, n)
	return func(c uint32) uint32 {
		copy(x[1:], x)
		x[0] = c
		return output(x)
	}
}
