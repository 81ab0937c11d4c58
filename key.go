package sssc

import (
	"cmp"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/keys"
)

// A Cipher is a self-synchronizing cipher that a Key can be for. There is no
// default.
type Cipher int

const (
	// AES is AES-128 in cipher feedback, with a window of 48 bytes. It is the
	// one for real secrets.
	AES Cipher = iota + 1

	// InsecureWLH is the cipher of Wang, Lü and Hu. It is broken: a few
	// kilobytes of chosen ciphertext give up its key. Use it for study only.
	InsecureWLH
)

// String returns the cipher's name in a key file: "aes" or "wlh".
func (c Cipher) String() string {
	switch c {
	case AES:
		return keys.AES
	case InsecureWLH:
		return keys.WLH
	}
	return fmt.Sprintf("Cipher(%d)", int(c))
}

// A Key is a 256-bit secret, with the cipher and the unit that it is for. One
// Key serves any number of streams, and is safe for concurrent use. Printing it
// does not show the secret.
//
// The zero Key is no key: use [GenerateKey], [ParseKey] or [ReadKey].
type Key keys.Key

// KeyOptions are the settings of a new Key. Nil means the defaults.
type KeyOptions struct {
	// Unit is how many bits the cipher takes at a step, which decides what it
	// heals. The default, 8, heals flipped bits and lost or inserted bytes.
	// Unit 1 also heals lost or inserted bits, and is the slowest. Unit 32 is
	// the fastest, but one lost byte costs the rest of the stream.
	Unit int
}

// GenerateKey returns a new random key.
func GenerateKey(cipher Cipher, opts *KeyOptions) (*Key, error) {
	k, err := keys.Generate(cipher.String(), cmp.Or(orDefault(opts).Unit, 8))
	return (*Key)(k), err
}

// ParseKey reads the text of a key file. Line ends, letter case, white space, a
// byte order mark and UTF-16 make no difference, and a typo is an error.
func ParseKey(text []byte) (*Key, error) {
	k, err := keys.Parse(text)
	return (*Key)(k), err
}

// ReadKey is [ParseKey] for a file or other source. It stops reading, and fails,
// past the 16 KiB that a key file can hold.
func ReadKey(r io.Reader) (*Key, error) {
	text, err := io.ReadAll(io.LimitReader(r, keys.MaxFileSize+1))
	if err != nil {
		return nil, err
	}
	return ParseKey(text)
}

// Encode returns the text of the key's file, which holds the secret. It is not
// named MarshalText, so that a Key in a logged struct stays secret.
func (k *Key) Encode() []byte { return k.internal().Encode() }

// Cipher returns the cipher that the key is for.
func (k *Key) Cipher() Cipher {
	return map[string]Cipher{keys.AES: AES, keys.WLH: InsecureWLH}[k.internal().Cipher()]
}

// Unit returns the cipher's unit in bits: 1, 8 or 32.
func (k *Key) Unit() int { return k.internal().Unit() }

// String describes the key without its secret.
func (k *Key) String() string { return fmt.Sprintf("%v key, unit %d", k.Cipher(), k.Unit()) }

func (k *Key) internal() *keys.Key { return (*keys.Key)(k) }

// The formats, as they stand in the labels of their working keys.
const (
	sealedFormat = "sealed/1"
	bareFormat   = "bare/1"
)

func orDefault[Options any](opts *Options) *Options {
	if opts == nil {
		return new(Options)
	}
	return opts
}
