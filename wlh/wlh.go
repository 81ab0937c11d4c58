// Package wlh implements the self-synchronizing stream cipher of Wang, Lü and
// Hu, "A new self-synchronizing stream cipher" (2005), Section IV.
//
// # Security
//
// WLH is broken: about 6 KB of chosen ciphertext gives up its key. Use it for
// research and teaching, and package aescfb for real secrets. A stream from
// either package is unauthenticated; package sssc adds that.
//
// # The cipher
//
// Each unit of the stream is XORed with the top bits of a keyed function of
// the 2N ciphertext words before it, the window. The IV stands for the
// ciphertext before the start. So a decrypter needs no position: it is right
// again one window after any damage, and any range of a ciphertext decrypts
// with the window before it as the IV. Words are big-endian, and bits run most
// significant first.
//
// The paper's equations are [ExpandKey] (Eq. 20), [Lattice.Step] (Eq. 21), and
// [F], [G] and [SBox.E] (Eq. 22).
//
// # Units
//
// Unit 32 is the paper's cipher exactly. It heals flipped bits and the loss of
// whole words. Units 8 and 1 slide the same function along by a byte or a bit,
// as CFB8 and CFB1 slide AES, and so also heal lost bytes and lost bits.
//
// # Kernels
//
// Streams run on AVX-512, AVX2 or NEON where the CPU has them, and then make no
// memory access that depends on a secret. Elsewhere, under the purego build
// tag, and with SSSC_KERNEL=generic in the environment, they use tables, which
// leak through the cache.
package wlh

import (
	"crypto/cipher"
	"fmt"

	"github.com/sssc/sssc/internal/feedback"
)

const (
	// MinMaps and MaxMaps bound the number of maps, N.
	MinMaps = 2
	MaxMaps = 16

	// KeySize and IVSize are the sizes in bytes that the paper proposes, with
	// M = 4 and N = 6. In general a key is M words, with 2 ≤ M ≤ N+2, and an
	// IV is 2N words.
	KeySize = 16
	IVSize  = 48

	paperMaps = 6
)

// A Config chooses a variant of the cipher. The zero value is the paper's.
type Config struct {
	// Maps is N, from MinMaps to MaxMaps. Zero means 6.
	Maps int
	// Unit is the number of bits in each step: 32, 8 or 1. Zero means 32.
	Unit int
	// SBox is the substitution, of which a stream takes a copy. Nil means
	// InverseSBox.
	SBox *SBox
}

// NewEncrypter returns a stream that encrypts. It works in place, allocates
// nothing for a call, and is not safe for concurrent use.
//
// WLH gives up its key to chosen ciphertext, so do not trust it with a secret.
// The IV must be random: one that is used twice under a key repeats keystream.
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
	config, err := config.resolve(key)
	if err != nil {
		return nil, err
	}
	if want := 8 * config.Maps; len(iv) != want {
		return nil, feedback.BadParameter("wlh", feedback.IV, "is %d bytes; with %d maps it must be %d", len(iv), config.Maps, want)
	}
	p := params{maps: config.Maps, unit: config.Unit, sbox: *config.SBox}
	copy(p.key[:], expandKey(key, config))
	return feedback.NewStream(newKernel(&p), direction, config.Unit, iv), nil
}

// resolve fills in the defaults, and checks the result and the key's length.
func (c Config) resolve(key []byte) (Config, error) {
	if c.Maps == 0 {
		c.Maps = paperMaps
	}
	if c.Unit == 0 {
		c.Unit = 32
	}
	if c.SBox == nil {
		c.SBox = inverseSBox()
	}
	longest := 4 * (c.Maps + 2)
	switch {
	case c.Maps < MinMaps || c.Maps > MaxMaps:
		return c, fmt.Errorf("wlh: the number of maps is %d; it must be from %d to %d", c.Maps, MinMaps, MaxMaps)
	case c.Unit != 32 && c.Unit != 8 && c.Unit != 1:
		return c, feedback.BadParameter("wlh", feedback.Unit, "is %d bits; it must be 32, 8 or 1", c.Unit)
	case len(key)%4 != 0 || len(key) < 8 || len(key) > longest:
		return c, feedback.BadParameter("wlh", feedback.Key, "is %d bytes; with %d maps it must be a multiple of 4 from 8 to %d (the paper's is %d)",
			len(key), c.Maps, longest, KeySize)
	}
	return c, nil
}

// params is all that a kernel needs to know.
type params struct {
	maps int
	unit int
	key  [MaxMaps + 2]uint32 // A_1 … A_{N+2}
	sbox SBox
}

// inverse reports whether the S-box is the one that CPUs have instructions for.
func (p *params) inverse() bool { return p.sbox == *inverseSBox() }
