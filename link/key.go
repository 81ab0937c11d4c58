package link

import (
	"bytes"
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
	if key.Cipher() == 0 {
		return nil, keys.ErrNoKey
	}
	if key.Unit() == 0 {
		return nil, errIdentityKey
	}
	if hasEnvelope(key) {
		return nil, errRecipientKey
	}
	return keys.From(key), nil
}

// hasEnvelope reports whether a key travels with its streams. A Key does not say so, but
// its streams are then longer than those of its key file, which holds the secret alone.
func hasEnvelope(key *sssc.Key) bool {
	secretAlone := keys.Must(sssc.ParseKey(key.Encode()))
	return emptyStreamSize(key) > emptyStreamSize(secretAlone)
}

// emptyStreamSize returns 0 for a key that can seal nothing, as in FIPS mode. The link
// then refuses that key with the same error.
func emptyStreamSize(key *sssc.Key) int {
	var stream bytes.Buffer
	writer, err := sssc.NewWriter(&stream, key, nil)
	if err != nil {
		return 0
	}
	writer.Close()
	return stream.Len()
}
