package agekey

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"filippo.io/age"

	"github.com/sssc/sssc"
)

var anySecret = strings.Repeat("s", 32)

func TestAForgedScryptStanzaIsRefusedUnasked(t *testing.T) {
	other := &age.Stanza{Type: "other"}
	for name, c := range map[string]struct {
		stanzas forgery
		want    error
	}{
		"factor 21":     {forgery{scryptStanza("21")}, ErrTooMuchWork},
		"factor 64":     {forgery{scryptStanza("64")}, ErrTooMuchWork},
		"no number":     {forgery{scryptStanza("x")}, errMalformed},
		"a huge number": {forgery{scryptStanza(strings.Repeat("9", 30))}, errMalformed},
		"factor 0":      {forgery{scryptStanza("0")}, errMalformed},
		"no arguments":  {forgery{{Type: "scrypt"}}, errMalformed},
		"two":           {forgery{scryptStanza("20"), scryptStanza("20")}, errMalformed},
		"not alone":     {forgery{other, scryptStanza("20")}, errMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			nobody := knows()
			expectShut(t, FromPassphrase(nobody.passphrase, nil), streamWith(ageFile(anySecret, c.stanzas)), c.want)
			nobody.expectAsked(t, 0)
		})
	}
}

func TestAnEnvelopeMustHoldExactlyAKey(t *testing.T) {
	identity := must(age.GenerateX25519Identity())
	whole := ageFile(anySecret, identity.Recipient())
	for _, envelope := range [][]byte{
		[]byte("\x1b[2J no age file"),
		whole[:len(whole)-1],
		append(slices.Clone(whole), 0),
		ageFile(anySecret[1:], identity.Recipient()),
		ageFile(anySecret+"s", identity.Recipient()),
		ageFile(anySecret, forgery{{Type: "X25519", Args: []string{"!"}}}),
	} {
		expectShut(t, FromIdentities([]Identity{identity}, nil), streamWith(envelope), errMalformed)
	}
}

func TestForgeriesInFrontDoNotHideAStream(t *testing.T) {
	var wire []byte
	for _, forged := range []Recipient{forgery{scryptStanza("30")}, quickScrypt("a guess"), forgery{{Type: "other"}}} {
		wire = append(wire, streamWith(ageFile(anySecret, forged))...)
	}
	wire = append(wire, encrypt(must(ToRecipients(quickScrypt(passphrase))), message)...)
	var heard []error
	key := FromPassphrase(knows(passphrase).passphrase, &Options{OnEnvelope: func(err error) { heard = append(heard, err) }})
	if got, err := decrypt(key, wire); got != message || !errors.Is(err, sssc.ErrDamaged) {
		t.Errorf("got %q, %v", got, err)
	}
	if !slices.EqualFunc(heard, []error{ErrTooMuchWork, ErrWrongPassphrase, ErrNeedsIdentity, nil}, errors.Is) {
		t.Errorf("OnEnvelope heard %v", heard)
	}
}

// A countedIdentity stands for a plugin.
type countedIdentity struct {
	Identity
	calls int
}

func (c *countedIdentity) Unwrap(stanzas []*age.Stanza) ([]byte, error) {
	c.calls++
	return c.Identity.Unwrap(stanzas)
}

func TestStreamsForOthersNeverHideMine(t *testing.T) {
	mine, other := must(age.GenerateX25519Identity()), must(age.GenerateX25519Identity())
	var wire []byte
	for range 100 {
		wire = append(wire, encryptTo(other.Recipient().String())...)
	}
	wire = append(wire, encryptTo(mine.Recipient().String())...)
	token := &countedIdentity{Identity: mine}
	for _, identity := range []Identity{mine, token} {
		if got, _ := decrypt(FromIdentities([]Identity{identity}, nil), wire); got != message {
			t.Errorf("%T: got %q", identity, got)
		}
	}
	if token.calls != 101 {
		t.Errorf("the plugin ran %d times for 101 envelopes", token.calls)
	}
}

func TestAPassphraseThatWasNotTriedIsNotCalledWrong(t *testing.T) {
	var old []byte
	for range maxFailures + 2 {
		old = append(old, encrypt(must(ToRecipients(quickScrypt("the old one"))), message)...)
	}
	right := func() []byte {
		var wire bytes.Buffer
		w := must(sssc.NewWriter(&wire, must(ToRecipients(quickScrypt(passphrase))), &sssc.WriterOptions{Repair: 0.1}))
		must(w.Write([]byte(message)))
		must(0, w.Close())
		return wire.Bytes()
	}
	_, err := decrypt(FromPassphrase(knows(passphrase).passphrase, nil), slices.Concat(old, right()))
	if !errors.Is(err, ErrTooMuchWork) || !errors.Is(err, ErrWrongPassphrase) || !strings.Contains(err.Error(), "was not") {
		t.Errorf("before any stream: %v", err)
	}

	// With parity, streams for others are harmless. One that was not tried may be mine.
	var damage *sssc.DamageError
	got, err := decrypt(FromPassphrase(knows(passphrase).passphrase, nil), slices.Concat(right(), old, right()))
	if got != message || !errors.As(err, &damage) || damage.First.Kind != sssc.EventUntried {
		t.Errorf("after a stream: got %q, %v", got, err)
	}
}

func TestScryptAttemptsAreBoundedByTheirWork(t *testing.T) {
	for factor, want := range map[string]int{"2": 16, "18": 16, "19": 8, "20": 4} {
		synctest.Test(t, func(t *testing.T) {
			// This identity matches no scrypt stanza, and takes no time to say so.
			scrypt := &countedIdentity{Identity: must(age.GenerateX25519Identity())}
			holder := &passphraseHolder{identity: func() (Identity, error) { return scrypt, nil }}
			for range 2 {
				scrypt.calls = 0
				var err error
				for range 100 {
					_, err = holder.findFileKey([]*age.Stanza{scryptStanza(factor)})
				}
				if scrypt.calls != want || !errors.Is(err, ErrTooMuchWork) {
					t.Errorf("factor %s: scrypt ran %d times, want %d, and ended in %v", factor, scrypt.calls, want, err)
				}
				time.Sleep(24 * time.Hour) // a long quiet saves up no more than the first budget
			}
		})
	}
}
