package agekey

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"filippo.io/age"
	"filippo.io/age/agessh"
)

// An effort is what it takes to try an identity.
type effort int

const (
	arithmetic effort = iota
	onePrompt         // for the passphrase that unlocks it
	outside           // a plugin or unknown code, which may wait for the user each time
)

func effortOf(identity Identity) effort {
	switch identity.(type) {
	case *age.X25519Identity, *age.HybridIdentity, *agessh.Ed25519Identity, *agessh.RSAIdentity:
		return arithmetic
	case *lockedIdentity:
		return onePrompt
	}
	return outside
}

func inOrderOfEffort(identities []Identity) []Identity {
	sorted := slices.DeleteFunc(slices.Clone(identities), func(identity Identity) bool { return identity == nil })
	slices.SortStableFunc(sorted, func(a, b Identity) int { return cmp.Compare(effortOf(a), effortOf(b)) })
	return sorted
}

// A keyring finds file keys with identities.
type keyring []Identity

func (k keyring) findFileKey(stanzas []*age.Stanza) ([]byte, error) {
	if hasScrypt(stanzas) {
		return nil, ErrNeedsPassphrase
	}
	fileKey, err := k.tryEach(stanzas)
	if fileKey != nil {
		return fileKey, nil
	}
	if err != nil {
		return nil, explainMissingPlugin(err)
	}
	return nil, fmt.Errorf("%w: the stream was encrypted to %s, and no identity matches", ErrWrongIdentity, describeRecipients(stanzas))
}

// tryEach returns the file key if an identity fits. Otherwise it returns the first
// error that was more than a mismatch, or nil. Unlike age, it goes on after such an
// error, so that a missing plugin does not hide a key that fits.
func (k keyring) tryEach(stanzas []*age.Stanza) (fileKey []byte, firstErr error) {
	for _, identity := range k {
		fileKey, err := identity.Unwrap(stanzas)
		if err == nil && fileKey != nil {
			return fileKey, nil
		}
		if err == nil || errors.Is(err, age.ErrIncorrectIdentity) {
			continue
		}
		if effortOf(identity) == arithmetic {
			err = errMalformed
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return nil, firstErr
}

// A lockedIdentity is an SSH key or an identity file under a passphrase.
type lockedIdentity struct {
	mayFit func(*age.Stanza) bool
	unlock func() ([]Identity, error) // asks once, and remembers
}

// Unwrap asks for the passphrase only if a stanza may fit.
func (l *lockedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	if !slices.ContainsFunc(stanzas, l.mayFit) {
		return nil, age.ErrIncorrectIdentity
	}
	unlocked, err := l.unlock()
	if err != nil {
		return nil, err
	}
	fileKey, err := keyring(unlocked).tryEach(stanzas)
	if fileKey == nil {
		return nil, cmp.Or(err, age.ErrIncorrectIdentity)
	}
	return fileKey, nil
}
