package agekey

import (
	"errors"
	"slices"

	"filippo.io/age"
	"golang.org/x/text/unicode/norm"
)

// spellingsOf returns a passphrase as it was typed, and then its other normal forms.
// Systems differ in whether an accent is part of its letter or follows it, and the two
// look alike. A passphrase in ASCII has one spelling.
func spellingsOf(passphrase string) []string {
	spellings := []string{passphrase}
	for _, form := range []norm.Form{norm.NFC, norm.NFD, norm.NFKC, norm.NFKD} {
		if spelling := form.String(passphrase); !slices.Contains(spellings, spelling) {
			spellings = append(spellings, spelling)
		}
	}
	return spellings
}

// An anySpelling is the scrypt identities of a passphrase's spellings.
type anySpelling []*age.ScryptIdentity

func newAnySpelling(passphrase string) (anySpelling, error) {
	var identities anySpelling
	for _, spelling := range spellingsOf(passphrase) {
		identity, err := age.NewScryptIdentity(spelling)
		if err != nil {
			return nil, errEmptyPassphrase
		}
		identities = append(identities, identity)
	}
	return identities, nil
}

func (a anySpelling) Unwrap(stanzas []*age.Stanza) (fileKey []byte, err error) {
	for _, identity := range a {
		fileKey, err = identity.Unwrap(stanzas)
		if !errors.Is(err, age.ErrIncorrectIdentity) {
			break
		}
	}
	return fileKey, err
}
