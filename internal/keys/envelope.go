package keys

import (
	"bytes"
	"errors"
)

// FromSecret returns the kind of key that an envelope holds: aes-gcm, at unit 8.
func FromSecret(secret []byte) *Key {
	secret = bytes.Clone(secret)
	return &Key{cipher: AESGCM, unit: 8, secret: func() []byte { return secret }}
}

// WithEnvelope returns the same key, with its wrapped form for a writer to send.
func (k *Key) WithEnvelope(envelope []byte) *Key {
	with := *k
	with.envelope = bytes.Clone(envelope)
	return &with
}

// Envelope returns the key's wrapped form, or nil.
func (k *Key) Envelope() []byte { return k.envelope }

// Unwrapping returns a Key with no secret, which stands for the keys of all
// envelopes that unwrap opens.
func Unwrapping(unwrap func(envelope []byte) (secret []byte, err error)) *Key {
	return &Key{cipher: AESGCM, unwrap: unwrap}
}

// Unwrap returns the function of an Unwrapping key, or nil.
func (k *Key) Unwrap() func(envelope []byte) (secret []byte, err error) {
	if k == nil {
		return nil
	}
	return k.unwrap
}

// ForReading returns k, or for a key with an envelope, an Unwrapping key that
// knows this one. A reader then checks the envelope's copies as any other does.
func (k *Key) ForReading() *Key {
	if k.envelope == nil {
		return k
	}
	return Unwrapping(func(envelope []byte) ([]byte, error) {
		if !bytes.Equal(envelope, k.envelope) {
			return nil, errors.New("the stream carries another key")
		}
		return k.secret(), nil
	})
}
