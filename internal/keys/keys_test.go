package keys

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"strings"
	"testing"
)

var testSecret = bytes.Repeat([]byte{7}, SecretSize)

func TestEachKindKnowsWhatItCanDo(t *testing.T) {
	unwrapping := NewUnwrapping(func([]byte) ([]byte, error) { return testSecret, nil })
	for _, test := range []struct {
		key       *Key
		kind      Kind
		hasSecret bool
		readsAs   Kind
	}{
		{nil, None, false, None},
		{new(Key), None, false, None},
		{NewUnwrapping(nil), None, false, None},
		{Must(Generate(WLH, 32)), Shared, true, Shared},
		{Must(Parse(FromSecret(testSecret).Encode())), Shared, true, Shared},
		{NewWrapped(testSecret, []byte("envelope")), Wrapped, true, Unwrapping},
		{unwrapping, Unwrapping, false, Unwrapping},
	} {
		if test.key.Kind() != test.kind || (test.key.Check() == nil) != test.hasSecret || test.key.ForReading().Kind() != test.readsAs {
			t.Errorf("a key of kind %d is of kind %d, reads as %d, and checks as %v", test.kind, test.key.Kind(), test.key.ForReading().Kind(), test.key.Check())
		}
	}
}

func TestUnwrap(t *testing.T) {
	refusal := errors.New("not for me")
	key := NewUnwrapping(func(envelope []byte) ([]byte, error) {
		defer clear(envelope)
		switch string(envelope) {
		case "good":
			return testSecret, nil
		case "short":
			return testSecret[1:], nil
		}
		return nil, refusal
	})
	opened, err := key.Unwrap([]byte("good"))
	if err != nil || opened.Kind() != Wrapped || string(opened.Envelope()) != "good" || !bytes.Equal(opened.secret(), testSecret) {
		t.Fatalf("got %v", err)
	}
	if _, err := key.Unwrap([]byte("short")); err == nil {
		t.Error("31 bytes passed for a secret")
	}
	if _, err := key.Unwrap([]byte("other")); err != refusal {
		t.Errorf("got %v", err)
	}
	if _, err := opened.ForReading().Unwrap([]byte("good")); err != nil {
		t.Errorf("a wrapped key does not open its own envelope: %v", err)
	}
	if _, err := opened.ForReading().Unwrap([]byte("other")); err == nil {
		t.Error("a wrapped key opens another envelope")
	}
}

// literalHKDF is RFC 5869 with SHA-256 and no salt, for up to 32 bytes.
func literalHKDF(secret []byte, label string, size int) []byte {
	extract := hmac.New(sha256.New, make([]byte, sha256.Size))
	extract.Write(secret)
	expand := hmac.New(sha256.New, extract.Sum(nil))
	expand.Write(append([]byte(label), 1))
	return expand.Sum(nil)[:size]
}

func TestAWorkingKeyIsBoundToFormatCipherUnitAndPurpose(t *testing.T) {
	for label, got := range map[string][]byte{
		"sssc/sealed/2/aes-gcm/8/frame": FromSecret(testSecret).Derive("sealed/2", "frame", 32),
		"sssc/bare/1/wlh/32/iv":         newShared(WLH, 32, testSecret).Derive(BareFormat, "iv", 32),
		"sssc/link/1/aes/1/cipher":      newShared(AES, 1, testSecret).CipherFor("link/1").key,
	} {
		if want := literalHKDF(testSecret, label, len(got)); !bytes.Equal(got, want) {
			t.Errorf("%s: got %x, want %x", label, got, want)
		}
	}
}

func TestEveryKeySurvivesItsFile(t *testing.T) {
	for _, cipher := range []string{AESGCM, AES, WLH} {
		for _, unit := range []int{1, 8, 32} {
			key, err := Generate(cipher, unit)
			if (err != nil) != (cipher == AESGCM && unit == 32) {
				t.Fatalf("%s at unit %d: %v", cipher, unit, err)
			}
			if err != nil {
				continue
			}
			again := Must(Parse(key.Encode()))
			if again.Cipher() != cipher || again.Unit() != unit || !bytes.Equal(again.secret(), key.secret()) {
				t.Errorf("%s at unit %d came back as %s at unit %d", cipher, unit, again.Cipher(), again.Unit())
			}
			if again.HasFeedback() != (again.Version() == 1) {
				t.Errorf("%s has version %d", cipher, again.Version())
			}
		}
	}
}

func TestAFeedbackCipherUndoesItself(t *testing.T) {
	plaintext := []byte(strings.Repeat("a message of whole words", 4))
	for _, name := range []string{AES, WLH} {
		cipher := newShared(name, 32, testSecret).CipherFor(BareFormat)
		data := bytes.Clone(plaintext)
		cipher.Encrypter().XORKeyStream(data, data)
		if bytes.Equal(data, plaintext) {
			t.Errorf("%s changed nothing", name)
		}
		cipher.Decrypter().XORKeyStream(data, data)
		if !bytes.Equal(data, plaintext) {
			t.Errorf("%s gave %q", name, data)
		}
	}
}

func TestTheFileOfAKeyWithNoSecretIsRefused(t *testing.T) {
	file := NewUnwrapping(func([]byte) ([]byte, error) { return testSecret, nil }).Encode()
	if _, err := Parse(file); err == nil || !bytes.Contains(file, []byte("no key file")) {
		t.Errorf("%q was taken for a key", file)
	}
}

func TestALaterVersionIsRefusedBeforeItsFields(t *testing.T) {
	if _, err := Parse([]byte("sssc-key: 3\nunheard-of: 1\n")); !errors.Is(err, ErrNewer) {
		t.Errorf("got %v", err)
	}
}
