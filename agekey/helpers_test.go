package agekey

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"filippo.io/age"
	"filippo.io/age/armor"

	"github.com/sssc/sssc"
)

const (
	message    = "the quick brown fox\n"
	passphrase = "correct horse"
)

// must fails a test by a panic, and so can stand inside an expression.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func encrypt(key *sssc.Key, plaintext string) []byte {
	var wire bytes.Buffer
	w := must(sssc.NewWriter(&wire, key, nil))
	must(io.WriteString(w, plaintext))
	must(0, w.Close())
	return wire.Bytes()
}

// encryptTo encrypts message to the text of a recipients file.
func encryptTo(recipients string) []byte {
	return encrypt(must(ToRecipients(must(ParseRecipients([]byte(recipients), nil))...)), message)
}

func decrypt(key *sssc.Key, wire []byte) (string, error) {
	plaintext, err := io.ReadAll(must(sssc.NewReader(bytes.NewReader(wire), key, nil)))
	return string(plaintext), err
}

func keyOf(identities string, prompter *Prompter) *sssc.Key {
	return FromIdentities(must(ParseIdentities([]byte(identities), prompter)), nil)
}

func expectOpens(t *testing.T, key *sssc.Key, wire []byte) {
	t.Helper()
	if got, err := decrypt(key, wire); got != message || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

// expectShut checks that the error matches want, and no other reason.
func expectShut(t *testing.T, key *sssc.Key, wire []byte, want error) {
	t.Helper()
	got, err := decrypt(key, wire)
	if got != "" || !errors.Is(err, sssc.ErrNoStream) || !errors.Is(err, want) {
		t.Errorf("got %q, %v; want %v", got, err, want)
	}
	for _, other := range []error{ErrWrongPassphrase, ErrWrongIdentity, ErrNeedsPassphrase, ErrNeedsIdentity, ErrTooMuchWork} {
		if other != want && errors.Is(err, other) {
			t.Errorf("%q also matches %q", err, other)
		}
	}
}

// quickScrypt is a passphrase at a work factor that takes no time.
func quickScrypt(passphrase string) Recipient {
	recipient := must(age.NewScryptRecipient(passphrase))
	recipient.SetWorkFactor(2)
	return recipient
}

func ageFile(plaintext string, recipients ...Recipient) []byte {
	return must(io.ReadAll(must(age.EncryptReader(strings.NewReader(plaintext), recipients...))))
}

func armored(file []byte) string {
	var out strings.Builder
	w := armor.NewWriter(&out)
	must(w.Write(file))
	must(0, w.Close())
	return out.String()
}

// forgery is a recipient whose stanzas are whatever the test says.
type forgery []*age.Stanza

func (f forgery) Wrap([]byte) ([]*age.Stanza, error) { return f, nil }

func scryptStanza(factor string) *age.Stanza {
	return &age.Stanza{Type: "scrypt", Args: []string{strings.Repeat("A", 22), factor}, Body: make([]byte, 32)}
}

// streamWith returns a stream that carries any envelope.
func streamWith(envelope []byte) []byte {
	return encrypt(must(sssc.NewWrappedKey(func([]byte) ([]byte, error) { return envelope, nil })), message)
}

// A user gives the same answers in turn, and notes what was said.
type user struct {
	answers         []string
	questions, told []string
}

func (u *user) prompter() *Prompter {
	return &Prompter{Ask: u.ask, Tell: func(message string) { u.told = append(u.told, message) }}
}

func (u *user) ask(question string, _ bool) (string, error) {
	if len(u.answers) == 0 {
		u.questions = append(u.questions, question)
		return "", errors.New("an unexpected question")
	}
	answer := u.answers[len(u.questions)%len(u.answers)]
	u.questions = append(u.questions, question)
	return answer, nil
}

func (u *user) passphrase() (string, error) { return u.ask("passphrase", true) }

func (u *user) expectAsked(t *testing.T, times int) {
	t.Helper()
	if len(u.questions) != times {
		t.Errorf("was asked %q, want %d questions", u.questions, times)
	}
}

func knows(answers ...string) *user { return &user{answers: answers} }
