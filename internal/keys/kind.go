package keys

import (
	"bytes"
	"errors"
)

// A Kind says where a key's secret is, and so what the key can do.
type Kind int

const (
	// None is the kind of a nil or zero Key.
	None Kind = iota

	// Shared is a secret that writer and reader both hold, as a key file does.
	Shared

	// Wrapped is a secret that travels in its streams, inside an envelope.
	Wrapped

	// Unwrapping has no secret. It opens the envelopes of Wrapped keys, so it can
	// only read.
	Unwrapping
)

// An UnwrapFunc returns the secret in an envelope.
type UnwrapFunc func(envelope []byte) (secret []byte, err error)

// Kind returns the key's kind. The key may be nil.
func (k *Key) Kind() Kind {
	if k == nil {
		return None
	}
	return k.kind
}

// Check returns an error unless the Key has a secret.
func (k *Key) Check() error {
	switch k.Kind() {
	case None:
		return ErrNoKey
	case Unwrapping:
		return errors.New("this key only unwraps the keys that streams carry, and has no secret of its own")
	}
	return nil
}

// FromSecret returns a Shared key with the cipher and the unit that every
// envelope's secret is for: aes-gcm, at unit 8.
func FromSecret(secret []byte) *Key { return newShared(AESGCM, 8, bytes.Clone(secret)) }

func newShared(cipher string, unit int, secret []byte) *Key {
	return &Key{kind: Shared, cipher: cipher, unit: unit, secret: func() []byte { return secret }}
}

// NewWrapped returns a Wrapped key, from its secret and the envelope that holds it.
func NewWrapped(secret, envelope []byte) *Key {
	key := FromSecret(secret)
	key.kind = Wrapped
	key.envelope = bytes.Clone(envelope)
	return key
}

// Envelope returns the envelope of a Wrapped key.
func (k *Key) Envelope() []byte { return k.envelope }

// NewUnwrapping returns an Unwrapping key, which stands for the keys of all
// envelopes that unwrap opens. Without a function there is no key, so it returns nil.
func NewUnwrapping(unwrap UnwrapFunc) *Key {
	if unwrap == nil {
		return nil
	}
	return &Key{kind: Unwrapping, cipher: AESGCM, unwrap: unwrap}
}

// Unwrap returns the Wrapped key in an envelope. It is a method of Unwrapping keys.
func (k *Key) Unwrap(envelope []byte) (*Key, error) {
	// The function is the caller's, and may change the bytes that it is given.
	secret, err := k.unwrap(bytes.Clone(envelope))
	if err != nil {
		return nil, err
	}
	if len(secret) != SecretSize {
		return nil, errors.New("the stream's envelope holds no key")
	}
	return NewWrapped(secret, envelope), nil
}

// ForReading returns a Shared or an Unwrapping key that reads what k writes. A
// Wrapped key becomes one that opens its own envelope and no other, so that its
// reader checks the envelope's copies as every other reader does.
func (k *Key) ForReading() *Key {
	if k.Kind() != Wrapped {
		return k
	}
	return NewUnwrapping(func(envelope []byte) ([]byte, error) {
		if !bytes.Equal(envelope, k.envelope) {
			return nil, errors.New("the stream carries another key")
		}
		return k.secret(), nil
	})
}
