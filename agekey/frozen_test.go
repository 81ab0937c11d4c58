package agekey

import (
	"errors"
	"os"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// These streams were written once, and must open for ever. Never write them again.
func TestFrozenStreamsOpen(t *testing.T) {
	for name, key := range map[string]*sssc.Key{
		"x25519.sssc":     keyOf(string(must(os.ReadFile("testdata/x25519.key"))), nil),
		"passphrase.sssc": FromPassphrase(knows(passphrase).passphrase, nil),
	} {
		t.Run(name, func(t *testing.T) {
			if name == "passphrase.sssc" {
				testenv.Slow(t, "runs scrypt at full strength")
			}
			wire := must(os.ReadFile("testdata/" + name))
			expectOpens(t, key, wire)
			if got, err := decrypt(key, wire[100:]); got != message || !errors.Is(err, sssc.ErrDamaged) {
				t.Errorf("without its first envelope: got %q, %v", got, err)
			}
		})
	}
}
