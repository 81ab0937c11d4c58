package link

import (
	"errors"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
)

const sharedKeyAdvice = "both ends need the same secret, so use a key from GenerateKey, ParseKey or ReadKey"

var (
	errRecipientKey = errors.New("a recipient's key cannot make a link: " + sharedKeyAdvice)
	errIdentityKey  = errors.New("an identity's key cannot make a link: " + sharedKeyAdvice)
)

// sharedSecret returns the secret of a key that the other end can hold too.
//
// A recipient's key has a fresh secret, which reaches a reader only in the envelope of
// a stream. An identity's key has no secret until it has opened such an envelope. A link
// sends no envelope, so with either key it would wait for its peer for ever.
func sharedSecret(key *sssc.Key) (*keys.Key, error) {
	switch key.Kind() {
	case sssc.NoKey:
		return nil, keys.ErrNoKey
	case sssc.UnwrappingKey:
		return nil, errIdentityKey
	case sssc.WrappedKey:
		return nil, errRecipientKey
	}
	return keys.From(key), nil
}
