package sssc

import (
	"bytes"
	"crypto/rand"
	"errors"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
)

// MaxWrappedKeySize is the most that the function given to [NewWrappedKey] may return.
const MaxWrappedKeySize = envelope.MaxSize

// NewWrappedKey returns a fresh [AESGCM] key that travels with its streams, so
// that the writer needs no lasting secret. wrap encrypts its 32 bytes for those
// who may read, and a Writer repeats the result throughout the stream.
//
// Package agekey does this for age's recipients and for passphrases.
func NewWrappedKey(wrap func(secret []byte) ([]byte, error)) (*Key, error) {
	if wrap == nil {
		return nil, errors.New("the function that wraps the key is nil")
	}
	secret := make([]byte, keys.SecretSize)
	rand.Read(secret)
	// wrap gets a copy, since it may wipe what it is given.
	wrapped, err := wrap(bytes.Clone(secret))
	if err != nil {
		return nil, err
	}
	if _, err := envelope.NewCopy(wrapped); err != nil {
		return nil, err
	}
	return &Key{keys.NewWrapped(secret, wrapped)}, nil
}

// NewUnwrappingKey returns a Key that reads the streams of [NewWrappedKey]. It
// has no secret of its own, so it can neither write nor be saved.
//
// unwrap is called once for each wrapped key in the input, however many there are.
// Anyone can forge one, so it must be safe on any bytes. If it is slow, it should
// bound its own work, and return [ErrTooMuchWork] for a key that it does not try.
// If no stream opens, a Reader ends in an error that matches both [ErrNoStream] and
// the first error of unwrap.
func NewUnwrappingKey(unwrap func(wrapped []byte) (secret []byte, err error)) *Key {
	return &Key{keys.NewUnwrapping(unwrap)}
}
