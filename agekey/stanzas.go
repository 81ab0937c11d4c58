package agekey

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"filippo.io/age"
)

// maxWorkFactor holds scrypt to 1 GiB, and to a few seconds.
const maxWorkFactor = 20

// errMalformed stands for age's own errors, which quote what a forger wrote.
var errMalformed = errors.New("the stream's envelope is malformed")

// stanzasOf returns the stanzas of an age file: one for each recipient.
func stanzasOf(file []byte) ([]*age.Stanza, error) {
	var header stanzaCollector
	age.Decrypt(bytes.NewReader(file), &header) // always fails, since header has no key
	if len(header.stanzas) == 0 {
		return nil, errMalformed
	}
	return header.stanzas, nil
}

// A stanzaCollector poses as an Identity, since age shows stanzas to nothing else.
type stanzaCollector struct{ stanzas []*age.Stanza }

func (c *stanzaCollector) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	c.stanzas = stanzas
	return nil, age.ErrIncorrectIdentity
}

func hasScrypt(stanzas []*age.Stanza) bool {
	return slices.ContainsFunc(stanzas, func(s *age.Stanza) bool { return s.Type == "scrypt" })
}

// workFactor checks a header that has a scrypt stanza, before anyone is asked for
// a passphrase.
func workFactor(stanzas []*age.Stanza) (int, error) {
	if len(stanzas) != 1 || len(stanzas[0].Args) != 2 {
		return 0, errMalformed
	}
	factor, err := strconv.Atoi(stanzas[0].Args[1])
	switch {
	case err != nil || factor < 1:
		return 0, errMalformed
	case factor > maxWorkFactor:
		return 0, fmt.Errorf("%w: the stream asks for a scrypt work factor of %d, and the limit is %d", ErrTooMuchWork, factor, maxWorkFactor)
	}
	return factor, nil
}

var stanzaKinds = map[string]string{
	"X25519":          "X25519",
	"mlkem768x25519":  "post-quantum",
	"ssh-ed25519":     "ssh-ed25519",
	"ssh-rsa":         "ssh-rsa",
	"p256tag":         "hardware",
	"mlkem768p256tag": "hardware",
}

// describeRecipients helps a user to find the right identity. It repeats nothing
// from the stanzas, which anyone may have written.
func describeRecipients(stanzas []*age.Stanza) string {
	var kinds []string
	for _, s := range stanzas {
		kind, known := stanzaKinds[s.Type]
		if !known {
			kind = "plugin"
		}
		kinds = append(kinds, kind)
	}
	if len(kinds) == 1 {
		return fmt.Sprintf("one %s key", kinds[0])
	}
	slices.Sort(kinds)
	return fmt.Sprintf("%d keys (%s)", len(stanzas), strings.Join(slices.Compact(kinds), ", "))
}
