package sssc

import (
	"cmp"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/keys"
)

// A Cipher is what a Key is for. Choose [AESGCM], unless you need the bare
// format or the [Salvage] policy.
type Cipher int

const (
	// AES is AES-128 in cipher feedback, with a window of 48 bytes. It is
	// for real secrets in a bare stream, or under Salvage.
	AES Cipher = iota + 1

	// InsecureWLH is the cipher of Wang, Lü and Hu. It is broken: a few
	// kilobytes of chosen ciphertext give up its key. Use it for study only.
	InsecureWLH

	// AESGCM seals each frame with standard AES-256-GCM. It is the fastest, and
	// the one for real secrets. Its unit is 8 or 1.
	AESGCM
)

// String returns the cipher's name in a key file: "aes-gcm", "aes" or "wlh".
func (c Cipher) String() string {
	switch c {
	case AESGCM:
		return keys.AESGCM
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
type Key struct {
	inner *keys.Key
}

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
	return wrapKey(keys.Generate(cipher.String(), cmp.Or(orDefault(opts).Unit, 8)))
}

func wrapKey(inner *keys.Key, err error) (*Key, error) {
	if err != nil {
		return nil, err
	}
	return &Key{inner}, nil
}

// ParseKey reads the text of a key file. Line ends, letter case, white space, a
// byte order mark and UTF-16 make no difference, and a typo is an error.
func ParseKey(text []byte) (*Key, error) {
	return wrapKey(keys.Parse(text))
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
// It panics on a Key with no secret, since an empty key file would pass for a saved key.
func (k *Key) Encode() []byte {
	if err := k.internal().Check(); err != nil {
		panic("sssc: Key.Encode: " + err.Error())
	}
	return k.inner.Encode()
}

// Cipher returns the cipher that the key is for, or 0 for the zero Key.
func (k *Key) Cipher() Cipher {
	if k.internal() == nil {
		return 0
	}
	return map[string]Cipher{keys.AESGCM: AESGCM, keys.AES: AES, keys.WLH: InsecureWLH}[k.inner.Cipher()]
}

// Unit returns the cipher's unit in bits: 1, 8 or 32, or 0 for a Key that has no
// secret of its own.
func (k *Key) Unit() int {
	if k.internal() == nil {
		return 0
	}
	return k.inner.Unit()
}

// String describes the key without its secret.
func (k *Key) String() string {
	if k.internal() == nil {
		return "no key"
	}
	if k.inner.Unwrap() != nil {
		return "unwrapping key"
	}
	return fmt.Sprintf("%v key, unit %d", k.Cipher(), k.Unit())
}

func (k *Key) internal() *keys.Key {
	if k == nil {
		return nil
	}
	return k.inner
}

// needFeedback returns an error if the key's cipher cannot do something that
// decrypts unverified wire.
func (k *Key) needFeedback(what string) error {
	if k.inner.HasFeedback() {
		return nil
	}
	return fmt.Errorf("%s needs a feedback cipher, and this key is for %v: use a key for aes", what, k.Cipher())
}

// The formats, as they stand in the labels of their working keys.
const (
	sealedFormat = "sealed" // its version is the key's
	bareFormat   = "bare/1"
)

func orDefault[Options any](opts *Options) *Options {
	if opts == nil {
		return new(Options)
	}
	return opts
}
