package agekey

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"filippo.io/age"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"
)

// ParseIdentities reads a file of private keys: age's X25519 and post-quantum
// keys and those of plugins, one a line; SSH keys of the types ed25519 and RSA;
// or such a file that age has encrypted to a passphrase. Comments, line ends,
// white space, a byte order mark and UTF-16 make no difference. An error names
// the line, and never quotes it.
//
// It asks nothing itself. An encrypted file asks the prompter for its passphrase
// when it is first tried, and an SSH key when a stream is for that key. A plugin's
// identity runs the program age-plugin-NAME from the PATH when it is tried.
func ParseIdentities(file []byte, prompter *Prompter) ([]Identity, error) {
	if err := checkFile(file); err != nil {
		return nil, err
	}
	if isBinaryAgeFile(file) {
		identity, err := parseEncryptedFile(bytes.Clone(file), prompter)
		if err != nil {
			return nil, err
		}
		return []Identity{identity}, nil
	}
	entries, err := splitEntries(file)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, errors.New("there is no identity in it")
	}
	identities := make([]Identity, len(entries))
	for i, e := range entries {
		identities[i], err = parseIdentity(e, prompter)
		if err != nil {
			return nil, err
		}
	}
	return identities, nil
}

func parseIdentity(e entry, prompter *Prompter) (identity Identity, err error) {
	switch {
	case hasPrefixFold(e.text, "AGE-SECRET-KEY-") || hasPrefixFold(e.text, "AGE-PLUGIN-"):
		return parseAgeIdentity(e, prompter)
	case strings.HasPrefix(e.text, armor.Header):
		identity, err = parseArmoredFile(e.text, prompter)
	case strings.HasPrefix(e.text, "PuTTY-"):
		err = errors.New("this key is in PuTTY's form; have PuTTYgen export it as an OpenSSH key")
	case sshPrivateKey.MatchString(e.text):
		identity, err = parseSSHIdentity([]byte(e.text), prompter)
	case publicKey.MatchString(e.text):
		err = errors.New("this is a public key, and an identity is the private key that goes with it")
	default:
		err = errors.New("this is no identity, which begins with AGE-SECRET-KEY- or AGE-PLUGIN-, or is an SSH private key")
	}
	if err != nil {
		return nil, e.errorf("%w", err)
	}
	return identity, nil
}

func parseAgeIdentity(e entry, prompter *Prompter) (identity Identity, err error) {
	key, err := ageKeyIn(e)
	if err != nil {
		return nil, err
	}
	key = strings.ToUpper(key)
	switch {
	case strings.HasPrefix(key, "AGE-PLUGIN-"):
		identity, err = plugin.NewIdentity(key, prompter.forPlugins())
	case strings.HasPrefix(key, "AGE-SECRET-KEY-PQ-"):
		identity, err = age.ParseHybridIdentity(key)
	default:
		identity, err = age.ParseX25519Identity(key)
	}
	if err != nil {
		return nil, e.errorf("the age identity is not valid: " + typoCure)
	}
	return identity, nil
}

var errDamagedFile = errors.New("the encrypted identity file is damaged or cut short")

func parseArmoredFile(block string, prompter *Prompter) (Identity, error) {
	file, err := io.ReadAll(armor.NewReader(strings.NewReader(block)))
	if err != nil {
		return nil, errDamagedFile
	}
	return parseEncryptedFile(file, prompter)
}

func parseEncryptedFile(file []byte, prompter *Prompter) (Identity, error) {
	stanzas, err := stanzasOf(file)
	if err != nil {
		return nil, errDamagedFile
	}
	if !hasScrypt(stanzas) {
		return nil, errors.New("this age file was encrypted to recipients, and an identity file can be encrypted only to a passphrase")
	}
	return &lockedIdentity{
		mayFit: func(*age.Stanza) bool { return true },
		unlock: sync.OnceValues(func() ([]Identity, error) { return unlockFile(file, prompter) }),
	}, nil
}

func unlockFile(file []byte, prompter *Prompter) ([]Identity, error) {
	identity, err := askForScrypt(func() (string, error) { return prompter.ask("Passphrase for the identity file", true) })
	if err != nil {
		return nil, err
	}
	r, err := age.Decrypt(bytes.NewReader(file), identity)
	if errors.Is(err, age.ErrIncorrectIdentity) {
		return nil, fmt.Errorf("%w for the identity file", ErrWrongPassphrase)
	} else if err != nil {
		return nil, errDamagedFile
	}
	plaintext, err := io.ReadAll(r)
	if err != nil {
		return nil, errDamagedFile
	}
	identities, err := ParseIdentities(plaintext, prompter)
	if err != nil {
		return nil, fmt.Errorf("in the encrypted identity file: %w", err)
	}
	return inOrderOfEffort(identities), nil
}
