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

// A KeyKind says where a Key's secret is, and so what the Key can do.
type KeyKind int

const (
	// NoKey is the kind of a nil or zero Key.
	NoKey = KeyKind(keys.None)

	// SharedKey is a secret that both sides hold, as from [GenerateKey] or a key file.
	// It writes, reads, and makes links.
	SharedKey = KeyKind(keys.Shared)

	// WrappedKey is a secret that travels in its streams, as for a recipient or a
	// passphrase. It writes, and reads what it has written.
	WrappedKey = KeyKind(keys.Wrapped)

	// UnwrappingKey has no secret of its own, as for an identity. It reads the streams
	// of a WrappedKey.
	UnwrappingKey = KeyKind(keys.Unwrapping)
)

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
//
// An [UnwrappingKey] has no secret to save, so its text is a comment that says so,
// and which [ParseKey] refuses. Encode panics on the zero Key, which is a bug.
func (k *Key) Encode() []byte {
	if k.Kind() == NoKey {
		panic("sssc: Key.Encode: " + keys.ErrNoKey.Error())
	}
	return k.inner.Encode()
}

// Kind returns the key's kind. The key may be nil.
func (k *Key) Kind() KeyKind { return KeyKind(k.internal().Kind()) }

// Cipher returns the cipher that the key is for, or 0 for the zero Key.
func (k *Key) Cipher() Cipher {
	if k.Kind() == NoKey {
		return 0
	}
	return map[string]Cipher{keys.AESGCM: AESGCM, keys.AES: AES, keys.WLH: InsecureWLH}[k.inner.Cipher()]
}

// Unit returns the cipher's unit in bits: 1, 8 or 32, or 0 for a Key that has no
// secret of its own.
func (k *Key) Unit() int {
	if k.Kind() == NoKey {
		return 0
	}
	return k.inner.Unit()
}

// String describes the key without its secret.
func (k *Key) String() string {
	switch k.Kind() {
	case NoKey:
		return "no key"
	case UnwrappingKey:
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

// checkReads returns an error unless the key can read, which every kind can.
func (k *Key) checkReads() error {
	if k.Kind() == NoKey {
		return keys.ErrNoKey
	}
	return nil
}

func orDefault[Options any](opts *Options) *Options {
	if opts == nil {
		return new(Options)
	}
	return opts
}
