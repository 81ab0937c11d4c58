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
type keyring struct {
	identities []Identity
	budget     budget
}

func (k *keyring) findFileKey(stanzas []*age.Stanza) ([]byte, error) {
	if hasScrypt(stanzas) {
		return nil, ErrNeedsPassphrase
	}
	s := search{stanzas: stanzas, refusal: k.budget.check(1)}
	if fileKey := s.among(k.identities); fileKey != nil {
		return fileKey, nil
	}
	if s.wentOutside {
		k.budget.charge(1)
	}
	if s.err != nil {
		return nil, explainMissingPlugin(s.err)
	}
	return nil, fmt.Errorf("%w: the stream was encrypted to %s, and no identity matches", ErrWrongIdentity, describeRecipients(stanzas))
}

// A search tries identities on one envelope. Unlike age's, it goes on after an
// error, so that a missing plugin does not hide a key that fits.
type search struct {
	stanzas     []*age.Stanza
	refusal     error // why outside identities may not be tried, or nil
	wentOutside bool
	err         error // the first that was more than a mismatch
}

// among returns the file key, or nil.
func (s *search) among(identities []Identity) []byte {
	for _, identity := range identities {
		fileKey, err := s.try(identity)
		if err == nil && fileKey != nil {
			return fileKey
		}
		if s.err == nil && !errors.Is(err, age.ErrIncorrectIdentity) {
			s.err = err
		}
	}
	return nil
}

func (s *search) try(identity Identity) ([]byte, error) {
	switch effortOf(identity) {
	case onePrompt:
		inner, err := identity.(*lockedIdentity).unlockFor(s.stanzas)
		return s.among(inner), err
	case outside:
		if s.refusal != nil {
			return nil, s.refusal
		}
		s.wentOutside = true
		return identity.Unwrap(s.stanzas)
	}
	fileKey, err := identity.Unwrap(s.stanzas)
	if err != nil && !errors.Is(err, age.ErrIncorrectIdentity) {
		return nil, errMalformed
	}
	return fileKey, err
}

// A lockedIdentity is an SSH key or an identity file under a passphrase.
type lockedIdentity struct {
	mayFit func(*age.Stanza) bool
	unlock func() ([]Identity, error) // asks once, and remembers
}

// unlockFor asks for the passphrase only if a stanza may fit.
func (l *lockedIdentity) unlockFor(stanzas []*age.Stanza) ([]Identity, error) {
	if !slices.ContainsFunc(stanzas, l.mayFit) {
		return nil, nil
	}
	return l.unlock()
}

// Unwrap is for a caller who hands the identity to age itself.
func (l *lockedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	s := search{stanzas: stanzas}
	if fileKey := s.among([]Identity{l}); fileKey != nil {
		return fileKey, nil
	}
	return nil, cmp.Or(s.err, age.ErrIncorrectIdentity)
}
