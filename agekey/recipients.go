package agekey

import (
	"errors"
	"strings"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"filippo.io/age/armor"
	"filippo.io/age/plugin"
	"filippo.io/age/tag"
	"golang.org/x/crypto/ssh"
)

var errUnusableSSHKey = errors.New("age can use only SSH keys of the types ed25519 and RSA")

// ParseRecipients reads public keys, one a line: age's X25519, post-quantum and
// tagged keys, those of plugins, and SSH keys of the types ed25519 and RSA.
// Comments, line ends, white space, a byte order mark and UTF-16 make no
// difference. An error names the line, and never quotes it.
//
// An SSH key of another type is skipped if the prompter can tell the user so, and
// is an error otherwise. A plugin's recipient runs the program age-plugin-NAME
// from the PATH when it is used.
func ParseRecipients(file []byte, prompter *Prompter) ([]Recipient, error) {
	if err := checkFile(file); err != nil {
		return nil, err
	}
	if isBinaryAgeFile(file) {
		return nil, errors.New("this is an encrypted age file, such as a private key under a passphrase, and a recipient is a public key")
	}
	entries, err := splitEntries(file)
	if err != nil {
		return nil, err
	}
	var recipients []Recipient
	var skipped []error
	for _, e := range entries {
		switch recipient, err := parseRecipient(e, prompter); {
		case errors.Is(err, errUnusableSSHKey):
			skipped = append(skipped, err)
		case err != nil:
			return nil, err
		default:
			recipients = append(recipients, recipient)
		}
	}
	for _, err := range skipped {
		if len(recipients) == 0 || !prompter.tell("%v, so this one is skipped", err) {
			return nil, err
		}
	}
	if len(recipients) == 0 {
		return nil, errors.New("there is no recipient in it")
	}
	return recipients, nil
}

func parseRecipient(e entry, prompter *Prompter) (Recipient, error) {
	const isPrivate = "this is a private key, and a recipient is a public key; "
	switch {
	case hasPrefixFold(e.text, "age1"):
		return parseAgeRecipient(e, prompter)
	case agePrivateKey.MatchString(e.text):
		return nil, e.errorf(isPrivate + "age-keygen -y, or the key's plugin, prints that")
	case sshPrivateKey.MatchString(e.text):
		return nil, e.errorf(isPrivate + "that is in the file whose name ends in .pub")
	case strings.HasPrefix(e.text, armor.Header):
		return nil, e.errorf("this is an encrypted age file, such as a private key under a passphrase, and a recipient is a public key")
	case strings.HasPrefix(e.text, "----") && publicKey.MatchString(e.text):
		return nil, e.errorf("this public key is not in OpenSSH's form of one line; ssh-keygen -i converts it")
	case strings.Contains(e.text, "ssh-") || strings.Contains(e.text, "ecdsa-"):
		return parseSSHRecipient(e)
	}
	return nil, e.errorf("this is no recipient, which begins with age1, ssh-ed25519 or ssh-rsa")
}

func parseAgeRecipient(e entry, prompter *Prompter) (recipient Recipient, err error) {
	key, err := ageKeyIn(e)
	if err != nil {
		return nil, err
	}
	// The kind of key stands before the last 1, a digit that Bech32 data never has.
	key = strings.ToLower(key)
	switch key[:strings.LastIndex(key, "1")] {
	case "age":
		recipient, err = age.ParseX25519Recipient(key)
	case "age1pq":
		recipient, err = age.ParseHybridRecipient(key)
	case "age1tag", "age1tagpq":
		recipient, err = tag.ParseRecipient(key)
	default:
		recipient, err = plugin.NewRecipient(key, prompter.forPlugins())
	}
	if err != nil {
		return nil, e.errorf("the age recipient is not valid: " + typoCure)
	}
	return recipient, nil
}

// parseSSHRecipient takes a line of a .pub file, or of authorized_keys.
func parseSSHRecipient(e entry) (recipient Recipient, err error) {
	key, comment, options, _, err := ssh.ParseAuthorizedKey([]byte(e.text))
	switch {
	case err != nil:
		return nil, e.errorf("the SSH public key is not valid: " + typoCure)
	case publicKey.MatchString(comment) || publicKey.MatchString(strings.Join(options, ",")):
		return nil, e.errorf("there are two keys; give each a line")
	case key.Type() == ssh.KeyAlgoED25519:
		recipient, err = agessh.NewEd25519Recipient(key)
	case key.Type() == ssh.KeyAlgoRSA:
		recipient, err = agessh.NewRSARecipient(key)
	default:
		return nil, e.errorf("the key is of the type %s, and %w", key.Type(), errUnusableSSHKey)
	}
	if err != nil {
		return nil, e.errorf("age cannot use this SSH key: %w", err)
	}
	return recipient, nil
}
