package agekey

import (
	"bytes"
	"crypto/ed25519"
	"encoding/pem"
	"strings"
	"testing"
	"unicode"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/plugin"
	"golang.org/x/crypto/ssh"
)

// These keys are the same in every process of a fuzzing run.
var (
	fuzzIdentity = must(age.ParseX25519Identity(exampleIdentity))
	fuzzSSHKey   = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
)

const exampleIdentity = "AGE-SECRET-KEY-12CW4YJ6AU39E8EU0SM0TH3VWDQJ7W557NG35FNM3N5YUT44TJMUQ47XJ00"

func FuzzEnvelope(f *testing.F) {
	sshIdentity := must(agessh.NewEd25519Identity(fuzzSSHKey))
	hybrid := must(age.GenerateHybridIdentity())
	for _, recipient := range []Recipient{
		fuzzIdentity.Recipient(), sshIdentity.Recipient(), hybrid.Recipient(), quickScrypt(passphrase), forgery{scryptStanza("21")},
	} {
		f.Add(ageFile(anySecret, recipient))
	}
	// A forger may ask for seconds of scrypt. That is no fault, but it stalls a fuzzer.
	scrypt := must(age.NewScryptIdentity(passphrase))
	scrypt.SetMaxWorkFactor(6)
	f.Fuzz(func(t *testing.T, envelope []byte) {
		ring := keyring([]Identity{fuzzIdentity, sshIdentity, hybrid})
		holder := &passphraseHolder{identity: func() (Identity, error) { return scrypt, nil }}
		for _, u := range []*unwrapper{{findFileKey: ring.findFileKey}, {findFileKey: holder.findFileKey}} {
			secret, err := u.unwrap(envelope)
			if err == nil && string(secret) != anySecret {
				t.Errorf("a changed envelope gave %q", secret)
			}
			expectTame(t, err)
		}
	})
}

// expectTame checks that an error is a short line of ASCII, whatever the input was.
func expectTame(t *testing.T, err error) {
	isWild := func(r rune) bool { return r < ' ' || r >= unicode.MaxASCII }
	if err != nil && (len(err.Error()) > 250 || strings.ContainsFunc(err.Error(), isWild)) {
		t.Errorf("the error is %q", err)
	}
}

func FuzzText(f *testing.F) {
	encrypted := ageFile(exampleIdentity, quickScrypt(passphrase))
	for _, seed := range []string{
		"# a comment\n" + exampleIdentity + "\n",
		fuzzIdentity.Recipient().String() + " # a comment\n",
		plugin.EncodeRecipient("pin", []byte("data")),
		plugin.EncodeIdentity("pin", []byte("data")),
		`command="x" ` + string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(fuzzSSHKey.Public())))),
		string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(fuzzSSHKey, "")))),
		string(pem.EncodeToMemory(must(ssh.MarshalPrivateKeyWithPassphrase(fuzzSSHKey, "", []byte(passphrase))))),
		string(encrypted),
		armored(encrypted),
		waysToSave["UTF-16"](exampleIdentity),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		recipients, recipientsErr := ParseRecipients(file, nil)
		identities, identitiesErr := ParseIdentities(file, nil)
		if (len(recipients) == 0) == (recipientsErr == nil) || (len(identities) == 0) == (identitiesErr == nil) {
			t.Errorf("%d recipients, %v; %d identities, %v", len(recipients), recipientsErr, len(identities), identitiesErr)
		}
		if recipientsErr == nil && identitiesErr == nil {
			t.Error("the file is both public and private")
		}
		for _, err := range []error{recipientsErr, identitiesErr} {
			expectTame(t, err)
			if err != nil && quotedPart(err, exampleIdentity) != "" {
				t.Errorf("%q quotes the secret", err)
			}
		}
		if identitiesErr == nil && !isBinaryAgeFile(file) && !bytes.ContainsRune(file, 0) && len(file) < MaxFileSize/2 {
			if again, err := ParseIdentities(bytes.ReplaceAll(file, []byte("\n"), []byte(" \r\n")), nil); len(again) != len(identities) {
				t.Errorf("with other line ends: %d identities, %v", len(again), err)
			}
		}
	})
}
