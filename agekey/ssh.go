package agekey

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"sync"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"

	"github.com/sssc/sssc/internal/text"
)

var errDamagedSSHKey = errors.New("the SSH private key cannot be read: it is damaged or cut short, or is not of the type ed25519 or RSA")

// parseSSHIdentity takes a PEM block.
func parseSSHIdentity(block []byte, prompter *Prompter) (Identity, error) {
	if strings.HasPrefix(string(block), "-----BEGIN ENCRYPTED ") {
		return nil, errors.New("this key is in encrypted PKCS #8; ssh-keygen -p rewrites it in OpenSSH's form")
	}
	key, err := ssh.ParseRawPrivateKey(block)
	if locked, ok := errors.AsType[*ssh.PassphraseMissingError](err); ok {
		return lockedSSHIdentity(block, locked.PublicKey, prompter)
	} else if err != nil {
		return nil, errDamagedSSHKey
	}
	return sshIdentity(key)
}

func sshIdentity(key any) (Identity, error) {
	switch key := key.(type) {
	case *ed25519.PrivateKey:
		return agessh.NewEd25519Identity(*key)
	case ed25519.PrivateKey:
		return agessh.NewEd25519Identity(key)
	case *rsa.PrivateKey:
		return agessh.NewRSAIdentity(key)
	}
	return nil, errUnusableSSHKey
}

// lockedSSHIdentity stands in for agessh's EncryptedSSHIdentity, which asks again
// for each forged envelope, and does not tell a wrong passphrase from other errors.
func lockedSSHIdentity(block []byte, public ssh.PublicKey, prompter *Prompter) (Identity, error) {
	locked := &lockedIdentity{
		// The old PEM form is for RSA, and hides its public key too.
		mayFit: func(s *age.Stanza) bool { return s.Type == ssh.KeyAlgoRSA },
		unlock: sync.OnceValues(func() ([]Identity, error) { return unlockSSHKey(block, prompter) }),
	}
	if public == nil {
		return locked, nil
	}
	if public.Type() != ssh.KeyAlgoED25519 && public.Type() != ssh.KeyAlgoRSA {
		return nil, errUnusableSSHKey
	}
	// A stanza names its SSH key by the first four bytes of the key's hash.
	hash := sha256.Sum256(public.Marshal())
	name := base64.RawStdEncoding.EncodeToString(hash[:4])
	locked.mayFit = func(s *age.Stanza) bool { return s.Type == public.Type() && len(s.Args) > 0 && s.Args[0] == name }
	return locked, nil
}

func unlockSSHKey(block []byte, prompter *Prompter) ([]Identity, error) {
	if err := checkSSHCipher(block); err != nil {
		return nil, err
	}
	passphrase, err := prompter.ask("Passphrase for the SSH key", true)
	if err != nil {
		return nil, err
	}
	if passphrase == "" {
		return nil, errEmptyPassphrase
	}
	var key any
	for _, spelling := range spellingsOf(passphrase) {
		key, err = ssh.ParseRawPrivateKeyWithPassphrase(block, []byte(spelling))
		if !errors.Is(err, x509.IncorrectPasswordError) {
			break
		}
	}
	if errors.Is(err, x509.IncorrectPasswordError) {
		return nil, fmt.Errorf("%w for the SSH key", ErrWrongPassphrase)
	} else if err != nil {
		return nil, fmt.Errorf("the SSH key does not unlock: %w", err)
	}
	identity, err := sshIdentity(key)
	if err != nil {
		return nil, err
	}
	return []Identity{identity}, nil
}

// checkSSHCipher refuses a key that package ssh cannot unlock, so that nobody is asked
// for its passphrase in vain. It leaves any other fault of the key to that package.
func checkSSHCipher(block []byte) error {
	decoded, _ := pem.Decode(block)
	if decoded == nil {
		return nil
	}
	body, isOpenSSH := bytes.CutPrefix(decoded.Bytes, []byte("openssh-key-v1\x00"))
	var header struct {
		Cipher string
		Rest   []byte `ssh:"rest"`
	}
	if !isOpenSSH || ssh.Unmarshal(body, &header) != nil || header.Cipher == "aes256-ctr" || header.Cipher == "aes256-cbc" {
		return nil
	}
	return fmt.Errorf("the SSH key that fits is locked with the cipher %s, which sssc cannot open; lock it anew by giving its file to: ssh-keygen -p -Z aes256-ctr -f", text.Quote(header.Cipher))
}
