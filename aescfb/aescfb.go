// Package aescfb implements AES with ciphertext feedback: a self-synchronizing
// stream cipher at units of 1, 8, 32 and 128 bits.
//
// Each unit of the stream is XORed with the top bits of AES(the oldest 16 bytes
// of the window), where the window is the ciphertext just before the unit. The
// IV stands for the ciphertext before the start, and its length is the window's.
// A decrypter is right again one window after any damage, if what was lost or
// inserted is whole units.
//
// # Windows
//
// With a 16-byte IV this is CFB1, CFB8, CFB32 and CFB128 of NIST SP 800-38A.
// A longer window delays the feedback, as Wang, Lü and Hu's cipher does, so
// that encryption too can work on many blocks at once. That is this project's
// own variant, and conforms to no standard.
//
// # Security
//
// These streams are not authenticated: whoever can change the ciphertext can
// flip chosen bits of the plaintext. Package sssc adds authentication.
//
// With AES-NI on amd64, or the AES instructions on arm64, no memory address
// depends on the key or the text. Elsewhere, and under the purego build tag, the
// streams run on crypto/aes, which may use tables that leak through the cache.
package aescfb

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"

	"github.com/sssc/sssc/internal/feedback"
)

// MinIVSize and MaxIVSize bound the IV, and so the window, in bytes. Its length
// is a multiple of 16.
const (
	MinIVSize = aes.BlockSize
	MaxIVSize = 8 * aes.BlockSize
)

// A Config chooses a variant of the mode. The zero value is CFB128.
type Config struct {
	// Unit is the number of bits in each step: 128, 32, 8 or 1. Zero means 128.
	Unit int
}

// NewEncrypter returns a stream that encrypts under a key of 16, 24 or 32
// bytes. It works in place, allocates nothing for a call, and is not safe for
// concurrent use.
//
// The IV must be random throughout, and never used twice under a key. Nothing
// authenticates the ciphertext.
func NewEncrypter(key, iv []byte, config Config) (cipher.Stream, error) {
	return newStream(key, iv, config, feedback.Encrypt)
}

// NewDecrypter returns a stream that decrypts, as NewEncrypter does for
// encryption. It cannot tell whether the ciphertext was changed.
func NewDecrypter(key, iv []byte, config Config) (cipher.Stream, error) {
	return newStream(key, iv, config, feedback.Decrypt)
}

func newStream(key, iv []byte, config Config, direction feedback.Direction) (cipher.Stream, error) {
	unit := config.Unit
	if unit == 0 {
		unit = 128
	}
	switch {
	case unit != 128 && unit != 32 && unit != 8 && unit != 1:
		return nil, feedback.BadParameter("aescfb", feedback.Unit, "is %d bits; it must be 128, 32, 8 or 1", unit)
	case len(key) != 16 && len(key) != 24 && len(key) != 32:
		return nil, feedback.BadParameter("aescfb", feedback.Key, "is %d bytes; it must be 16, 24 or 32", len(key))
	case len(iv) < MinIVSize || len(iv) > MaxIVSize || len(iv)%aes.BlockSize != 0:
		return nil, feedback.BadParameter("aescfb", feedback.IV, "is %d bytes; it must be a multiple of 16 from %d to %d", len(iv), MinIVSize, MaxIVSize)
	}
	kernel, err := newKernel(key, unit, len(iv))
	if err != nil {
		return nil, fmt.Errorf("aescfb: %w", err)
	}
	return feedback.NewStream(kernel, direction, unit, iv), nil
}
