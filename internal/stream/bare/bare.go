// Package bare holds the keys and the IV of the bare format, which is an IV
// followed by ciphertext.
package bare

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"

	"github.com/sssc/sssc/internal/keys"
)

const (
	// IVSize is the length of the IV: random bytes, then a MAC of them.
	IVSize     = keys.Window
	randomSize = 32
)

// A Suite is the working keys of one bare format. It is safe for concurrent use.
type Suite struct {
	*keys.Cipher
	ivKey []byte
}

// NewSuite derives the keys of the named format, such as "bare/1".
func NewSuite(key *keys.Key, format string) *Suite {
	return &Suite{key.CipherFor(format), key.Derive(format, "iv", sha256.Size)}
}

// NewIV returns a fresh IV.
func (s *Suite) NewIV() []byte {
	iv := make([]byte, randomSize, IVSize)
	rand.Read(iv)
	return append(iv, s.mac(iv)...)
}

// IsIV reports whether NewIV made iv under the same key.
func (s *Suite) IsIV(iv []byte) bool {
	return len(iv) == IVSize && hmac.Equal(iv[randomSize:], s.mac(iv[:randomSize]))
}

func (s *Suite) mac(random []byte) []byte {
	h := hmac.New(sha256.New, s.ivKey)
	h.Write(random)
	return h.Sum(nil)[:IVSize-randomSize]
}
