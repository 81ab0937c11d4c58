package agekey

import (
	"bytes"
	"crypto/fips140"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"sync"

	"filippo.io/age"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// Options are the settings of a key for reading. Nil means the defaults.
type Options struct {
	// OnEnvelope, if set, hears of each envelope as soon as a reader has tried
	// it: nil if it opened, and otherwise why not. A reader goes on after a
	// failure, since another stream may follow, so its own error comes only at
	// the end of the input. To give up sooner, close the source from here.
	OnEnvelope func(err error)
}

// FromIdentities returns a key that reads the streams that were encrypted to any
// of the identities. Those that ask the user nothing are tried first.
//
// Every envelope is tried, however many are for someone else. Anyone can forge one,
// so a plugin, or an identity of your own, may be called as often as the input likes.
func FromIdentities(identities []Identity, opts *Options) *sssc.Key {
	return newUnwrappingKey(keyring(inOrderOfEffort(identities)).findFileKey, opts)
}

// FromPassphrase returns a key that reads the streams that were encrypted to a
// passphrase. It calls ask once, when it first meets such a stream. If the answer does
// not fit, it tries its other Unicode normal forms, in case an accent was composed differently.
//
// Anyone can forge an envelope. So the key refuses a scrypt work factor above 20,
// and once 16 envelopes have failed, it tries one more a minute. One counts
// double for each step of its work factor above 18.
func FromPassphrase(ask func() (string, error), opts *Options) *sssc.Key {
	holder := &passphraseHolder{identity: sync.OnceValues(func() (Identity, error) { return askForScrypt(ask) })}
	return newUnwrappingKey(holder.findFileKey, opts)
}

// An unwrapper opens envelopes one at a time, for any number of readers.
type unwrapper struct {
	// findFileKey returns the key of an age file from its stanzas.
	findFileKey func([]*age.Stanza) ([]byte, error)
	opts        Options

	mu sync.Mutex
	// opened spares a second pass over an input its scrypt, or its touch of a token.
	opened reorder.Recent[[sha256.Size]byte, []byte]
	// refused keeps such a pass from spending the budget on the same envelopes again.
	refused reorder.Recent[[sha256.Size]byte, bool]
}

func newUnwrappingKey(findFileKey func([]*age.Stanza) ([]byte, error), opts *Options) *sssc.Key {
	u := &unwrapper{findFileKey: findFileKey}
	if opts != nil {
		u.opts = *opts
	}
	return sssc.NewUnwrappingKey(func(envelope []byte) ([]byte, error) {
		secret, err := u.unwrap(envelope)
		if u.opts.OnEnvelope != nil {
			u.opts.OnEnvelope(err)
		}
		return secret, err
	})
}

func (u *unwrapper) unwrap(envelope []byte) ([]byte, error) {
	if fips140.Enforced() {
		return nil, errFIPS
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	name := sha256.Sum256(envelope)
	if secret := u.opened.Peek(name); secret != nil {
		return secret, nil
	}
	if u.refused.Peek(name) {
		return nil, ErrWrongPassphrase
	}
	stanzas, err := stanzasOf(envelope)
	if err != nil {
		return nil, err
	}
	fileKey, err := u.findFileKey(stanzas)
	if err == ErrWrongPassphrase {
		*u.refused.Find(name) = true
	}
	if err != nil {
		return nil, err
	}
	r, err := age.Decrypt(bytes.NewReader(envelope), age.NewInjectedFileKeyIdentity(fileKey))
	if err != nil {
		return nil, errMalformed
	}
	secret, err := io.ReadAll(r)
	if err != nil || len(secret) != keys.SecretSize {
		return nil, errMalformed
	}
	*u.opened.Find(name) = secret
	return secret, nil
}

// A passphraseHolder finds file keys with a passphrase.
type passphraseHolder struct {
	identity func() (Identity, error)
	budget   budget
}

func (h *passphraseHolder) findFileKey(stanzas []*age.Stanza) ([]byte, error) {
	if !hasScrypt(stanzas) {
		return nil, fmt.Errorf("%w: it was encrypted to %s", ErrNeedsIdentity, describeRecipients(stanzas))
	}
	factor, err := workFactor(stanzas)
	if err != nil {
		return nil, err
	}
	identity, err := h.identity()
	if err != nil {
		return nil, err
	}
	const usualFactor = 18
	cost := 1 << max(factor-usualFactor, 0)
	if err := h.budget.check(cost); err != nil {
		return nil, err
	}
	fileKey, err := identity.Unwrap(stanzas)
	switch {
	case err == nil:
		return fileKey, nil
	case errors.Is(err, age.ErrIncorrectIdentity):
		h.budget.charge(cost)
		return nil, ErrWrongPassphrase
	}
	h.budget.charge(cost)
	return nil, errMalformed
}

func askForScrypt(ask func() (string, error)) (Identity, error) {
	if ask == nil {
		return nil, ErrNeedsPassphrase
	}
	passphrase, err := ask()
	if err != nil {
		return nil, err
	}
	return newAnySpelling(passphrase)
}
