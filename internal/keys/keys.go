// Package keys holds a key's secret and derives every working key from it.
package keys

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/wlh"
)

// The ciphers, as key files and labels name them.
const (
	AESGCM = "aes-gcm"
	AES    = "aes"
	WLH    = "wlh"
)

// The formats of a stream, as the labels of their working keys name them.
const (
	SealedFormat = "sealed" // the codec adds the key's version
	BareFormat   = "bare/1"
)

// Window is how many bytes of ciphertext a feedback cipher remembers.
const Window = 48

// SecretSize is the length of a key's secret.
const SecretSize = 32

const cipherKeySize = 16

// ErrNoKey stands for a nil or zero Key.
var ErrNoKey = errors.New("no key: use GenerateKey, ParseKey or ReadKey")

// A Key is a secret with the cipher and the unit that it is for. It never
// changes, so it is safe for concurrent use.
type Key struct {
	kind   Kind
	cipher string
	unit   int

	// The secret is behind a function because fmt cannot look inside one, so no
	// verb prints it. An Unwrapping key has none.
	secret func() []byte

	envelope []byte     // of a Wrapped key
	unwrap   UnwrapFunc // of an Unwrapping key
}

// Generate returns a key with a fresh random secret.
func Generate(cipher string, unit int) (*Key, error) {
	if !isCipher(cipher) {
		return nil, fmt.Errorf("unknown cipher %q: use aes-gcm, aes or wlh", cipher)
	}
	if !isUnit(cipher, unit) {
		return nil, fmt.Errorf("unit %d is not offered for %s: use %s", unit, cipher, unitChoices(cipher))
	}
	secret := make([]byte, SecretSize)
	rand.Read(secret)
	return newShared(cipher, unit, secret), nil
}

func isCipher(name string) bool { return name == AESGCM || name == AES || name == WLH }

func isUnit(cipher string, unit int) bool {
	return unit == 1 || unit == 8 || unit == 32 && cipher != AESGCM
}

func unitChoices(cipher string) string {
	if cipher == AESGCM {
		return "8 or 1"
	}
	return "8, 1 or 32"
}

// Public is what this package needs of an sssc.Key.
type Public interface {
	Unit() int
	Encode() []byte
}

// From returns the secret of an sssc.Key as a Shared key. It returns nil for a key
// that has no secret, which is one whose unit is 0.
func From(public Public) *Key {
	if public.Unit() == 0 {
		return nil
	}
	return Must(Parse(public.Encode()))
}

// Cipher returns AESGCM, AES or WLH.
func (k *Key) Cipher() string { return k.cipher }

// HasFeedback reports whether the key's cipher decrypts any wire, as the bare
// format and salvage need. Only then may CipherFor be called.
func (k *Key) HasFeedback() bool { return k.cipher != AESGCM }

// Version returns the version of the key's file, which is also that of its formats.
func (k *Key) Version() int {
	if k.cipher == AESGCM {
		return 2
	}
	return 1
}

// Unit returns the cipher's unit in bits: 1, 8 or 32.
func (k *Key) Unit() int { return k.unit }

// Derive returns the working key of one purpose in one format. The format's
// name ends in its version, as "sealed/1" does.
func (k *Key) Derive(format, purpose string, size int) []byte {
	label := fmt.Sprintf("sssc/%s/%s/%d/%s", format, k.cipher, k.unit, purpose)
	return Must(hkdf.Key(sha256.New, k.secret(), nil, label, size))
}

// Cipher is a key's cipher under the working key of one format. It is safe for
// concurrent use; the streams that it makes are not.
type Cipher struct {
	name string
	unit int
	key  []byte
}

// CipherFor returns the cipher of a format.
func (k *Key) CipherFor(format string) *Cipher {
	return &Cipher{k.cipher, k.unit, k.Derive(format, "cipher", cipherKeySize)}
}

// Unit returns the cipher's unit in bits.
func (c *Cipher) Unit() int { return c.unit }

// Encrypter returns a new stream with a zero IV. Reset it before use.
func (c *Cipher) Encrypter() *feedback.Stream {
	return c.stream(wlh.NewEncrypter, aescfb.NewEncrypter)
}

// Decrypter returns a new stream with a zero IV.
func (c *Cipher) Decrypter() *feedback.Stream {
	return c.stream(wlh.NewDecrypter, aescfb.NewDecrypter)
}

type constructor[Config any] func(key, iv []byte, cfg Config) (cipher.Stream, error)

func (c *Cipher) stream(newWLH constructor[wlh.Config], newAES constructor[aescfb.Config]) *feedback.Stream {
	iv := make([]byte, Window)
	if c.name == WLH {
		return Must(newWLH(c.key, iv, wlh.Config{Unit: c.unit})).(*feedback.Stream)
	}
	return Must(newAES(c.key, iv, aescfb.Config{Unit: c.unit})).(*feedback.Stream)
}

// Must unwraps a constructor that can fail only on sizes, where those are
// constants.
func Must[T any](v T, err error) T {
	if err != nil {
		panic("sssc: internal error: " + err.Error())
	}
	return v
}
