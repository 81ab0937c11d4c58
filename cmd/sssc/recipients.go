package main

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
)

// toFlags say who can read a new stream: -k, or -r and -R, or -p.
type toFlags struct {
	keyChoice
	recipients     []string
	recipientFiles []string
}

func (t *toFlags) add(cmd *cobra.Command) {
	t.keyChoice.add(cmd, "encrypt to a passphrase, asked for twice on the terminal")
	t.addRecipientFlags(cmd)
}

// addAsNew is add for a command that also reads a stream, and so has taken -k and -p.
func (t *toFlags) addAsNew(cmd *cobra.Command) {
	t.flags = cmd.Flags()
	t.prefix = "new-"
	t.keyFile.flag = "--new-key"
	t.flags.StringVar(&t.keyFile.path, "new-key", "", "encrypt afresh under the key in `KEYFILE`")
	t.passphrase.addAsNew(cmd)
	t.addRecipientFlags(cmd)
}

// isGiven reports whether any of the flags is on the command line.
func (t *toFlags) isGiven() bool {
	return t.usesKeyFile() || t.usesPassphrase() || t.given(t.publicFlags...) != ""
}

func (t *toFlags) addRecipientFlags(cmd *cobra.Command) {
	t.publicFlags = []string{"recipient", "recipients-file"}
	cmd.Flags().StringArrayVarP(&t.recipients, "recipient", "r", nil, "encrypt to `RECIPIENT`, a public key of age or SSH; may be repeated")
	cmd.Flags().StringArrayVarP(&t.recipientFiles, "recipients-file", "R", nil, "encrypt to the public keys in `FILE`, one a line; may be repeated")
}

// paths returns the files that the flags name.
func (t *toFlags) paths() []string {
	return slices.Concat(t.recipientFiles, []string{t.keyFile.path, t.passphrase.path})
}

// loadInto checks the flags, reads their files, and keeps the command's outputs
// off those. The function that it returns gives the key. That may ask the user, so
// call it once the input and the output have opened.
func (t *toFlags) loadInto(files *fileSet) (func() (*sssc.Key, error), error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	if err := files.protect(t.paths()...); err != nil {
		return nil, err
	}
	files.mayNamePassphrase = t.passphrase.ask.on
	switch {
	case t.usesKeyFile():
		key, err := t.keyFile.load()
		return func() (*sssc.Key, error) { return key, nil }, err
	case t.usesPassphrase():
		passphrase, err := t.passphrase.load(t.passphrase.askTwice)
		return func() (*sssc.Key, error) { return keyToPassphrase(passphrase) }, err
	case len(t.recipients)+len(t.recipientFiles) > 0:
		recipients, err := t.loadRecipients()
		return func() (*sssc.Key, error) { return agekey.ToRecipients(recipients...) }, err
	}
	return nil, usagef("no key; give -k KEYFILE, or a public key with -r or -R, or -p for a passphrase;\nmake a key file with: sssc keygen -o KEYFILE")
}

func keyToPassphrase(ask func() (string, error)) (*sssc.Key, error) {
	passphrase, err := ask()
	if err != nil {
		return nil, err
	}
	defer debug.FreeOSMemory() // scrypt's, which a long feed should not keep
	return agekey.ToPassphrase(passphrase)
}

func (t *toFlags) loadRecipients() ([]agekey.Recipient, error) {
	var all []agekey.Recipient
	for i, value := range t.recipients {
		name := "-r"
		if len(t.recipients) > 1 {
			name = fmt.Sprintf("-r number %d", i+1)
		}
		recipients, err := agekey.ParseRecipients([]byte(value), prompterFor(name))
		if err != nil {
			return nil, badRecipient(name, value, err)
		}
		all = append(all, recipients...)
	}
	fromFiles, err := parseAgeFiles("-R", t.recipientFiles, agekey.ParseRecipients)
	return append(all, fromFiles...), err
}

// badRecipient does not repeat the value, which may be a private key.
func badRecipient(name, value string, err error) error {
	if _, statErr := os.Stat(value); statErr == nil {
		return usagef("%s takes a public key, and got the name of a file; give that with -R", name)
	}
	if strings.Contains(value, "\n") {
		return usagef("%s: %w", name, err)
	}
	return usagef("%s: %s", name, strings.TrimPrefix(err.Error(), "line 1: "))
}
