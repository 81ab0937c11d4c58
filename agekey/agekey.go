// Package agekey encrypts sssc streams to public keys and passphrases, by way of
// [filippo.io/age].
//
// The writer makes a fresh key, and encrypts its 32 bytes as an age file: the
// envelope. The stream repeats the envelope, so it opens even if its start is
// gone. [ToRecipients] and [ToPassphrase] give a key for an [sssc.Writer], and
// [FromIdentities] and [FromPassphrase] one for any kind of reader.
//
// As with age, whoever knows a recipient can write a stream to it. And unlike a
// stream under a key file, one with an envelope can be recognised.
package agekey

import (
	"bytes"
	"crypto/fips140"
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"
	"filippo.io/age/plugin"

	"github.com/sssc/sssc"
)

type (
	// A Recipient is a public key. Any of age's will do, or one of your own.
	Recipient = age.Recipient

	// An Identity is the private key of a Recipient.
	Identity = age.Identity
)

// If no stream opens, a reader's error matches [sssc.ErrNoStream], and also the
// reason why the first envelope stayed shut.
var (
	// ErrWrongPassphrase is for the passphrase of a stream, an SSH key or an
	// identity file.
	ErrWrongPassphrase = errors.New("wrong passphrase")

	// ErrWrongIdentity means that the stream is for other recipients.
	ErrWrongIdentity = errors.New("wrong identity")

	// ErrNeedsPassphrase means that a key of [FromIdentities] met a stream that
	// was encrypted to a passphrase.
	ErrNeedsPassphrase = errors.New("this stream needs a passphrase")

	// ErrNeedsIdentity means that a key of [FromPassphrase] met a stream that was
	// encrypted to recipients.
	ErrNeedsIdentity = errors.New("this stream needs an identity")

	// ErrTooMuchWork means that an envelope was not tried: its scrypt work factor
	// is above 20, or too many passphrases before it have failed. It is
	// [sssc.ErrTooMuchWork].
	ErrTooMuchWork = sssc.ErrTooMuchWork

	errEmptyPassphrase = errors.New("the passphrase is empty")
	errFIPS            = errors.New("recipients and passphrases need ciphers that GODEBUG=fips140=only forbids")
)

// ToRecipients returns a fresh key whose streams any of the recipients can read.
// Post-quantum recipients cannot be mixed with others.
//
// Whoever can read one stream of a key can read them all, so make a key for each.
func ToRecipients(recipients ...Recipient) (*sssc.Key, error) {
	switch {
	case len(recipients) == 0:
		return nil, errors.New("there are no recipients")
	case slices.Contains(recipients, nil):
		return nil, errors.New("a recipient is nil")
	case fips140.Enforced():
		return nil, errFIPS
	}
	return sssc.NewWrappedKey(func(secret []byte) ([]byte, error) { return wrap(secret, recipients) })
}

// ToPassphrase returns a fresh key whose streams the passphrase opens. It runs
// scrypt at age's work factor of 18, which takes 256 MiB.
func ToPassphrase(passphrase string) (*sssc.Key, error) {
	recipient, err := age.NewScryptRecipient(passphrase)
	if err != nil {
		return nil, errEmptyPassphrase
	}
	return ToRecipients(recipient)
}

func wrap(secret []byte, recipients []Recipient) ([]byte, error) {
	var envelope bytes.Buffer
	w, err := age.Encrypt(&envelope, recipients...)
	if err != nil {
		return nil, explainMissingPlugin(err)
	}
	if _, err := w.Write(secret); err != nil {
		return nil, err
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	// A recipient of the caller's own may make what no reader would try.
	stanzas, err := stanzasOf(envelope.Bytes())
	if err == nil && hasScrypt(stanzas) {
		_, err = workFactor(stanzas)
	}
	if err != nil && envelope.Len() <= sssc.MaxWrappedKeySize {
		return nil, err
	}
	return envelope.Bytes(), nil
}

func explainMissingPlugin(err error) error {
	if missing, ok := errors.AsType[*plugin.NotFoundError](err); ok {
		return fmt.Errorf("install age-plugin-%s: %w", missing.Name, missing)
	}
	return err
}
