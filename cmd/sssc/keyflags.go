package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
	"github.com/sssc/sssc/internal/text"
)

// keyChoice is what toFlags and fromFlags share: a key file, a passphrase, and
// the rule that a command takes one kind of key.
type keyChoice struct {
	keyFile    keyFlag
	passphrase passphraseFlags
	flags      *pflag.FlagSet

	prefix      string   // of the names of the flags for a key file and a passphrase
	publicFlags []string // the names of the flags for recipients or identities
}

func (c *keyChoice) add(cmd *cobra.Command, passphraseUsage string) {
	c.flags = cmd.Flags()
	c.keyFile.add(cmd)
	c.passphrase.add(cmd, passphraseUsage)
}

// given returns the first of the flags that is on the command line, as a message
// names it, or "".
func (c *keyChoice) given(names ...string) string {
	for _, name := range names {
		if c.flags.Changed(name) {
			return spelling(c.flags.Lookup(name))
		}
	}
	return ""
}

// usesKeyFile reports whether the key is from -k, and so travels in no envelope.
func (c *keyChoice) usesKeyFile() bool { return c.given(c.prefix+"key") != "" }

func (c *keyChoice) usesPassphrase() bool {
	return c.given(c.prefix+"passphrase", c.prefix+"passphrase-file") != ""
}

// check refuses flags that do not go together.
func (c *keyChoice) check() error {
	kinds := slices.DeleteFunc([]string{
		c.given(c.prefix + "key"),
		c.given(c.publicFlags...),
		c.given(c.prefix+"passphrase", c.prefix+"passphrase-file"),
	}, func(flag string) bool { return flag == "" })
	unverified := c.unverifiedFlag()
	switch {
	case c.passphrase.ask.hadValue:
		return usagef("%s takes no value, since others can read a command line; let it ask, or give %s FILE", c.passphrase.askName, c.passphrase.fileName)
	case len(kinds) > 1:
		return usagef("%s and %s are two kinds of key, and a stream has one; leave out one of them", kinds[0], kinds[1])
	case unverified == "" || c.usesKeyFile():
		return nil
	case len(kinds) == 0:
		return errNoKeyFile
	}
	return usagef("%s does not go with %s; it needs -k, and a key from: sssc keygen --cipher aes", unverified, kinds[0])
}

// unverifiedFlag returns the flag, if any, that needs a feedback cipher.
func (c *keyChoice) unverifiedFlag() string {
	if bare, _ := c.flags.GetBool("bare"); bare {
		return "--bare"
	}
	if f := c.flags.Lookup("on-damage"); f != nil && f.Value.String() == "salvage" {
		return "--on-damage salvage"
	}
	return ""
}

var looksLikeRecipient = regexp.MustCompile(`^(age1[a-z0-9]{50}|ssh-\S+ AAAA)`)

// readKeyText reads the file that a flag names. It does not repeat a name that may
// be the key itself.
func readKeyText(flag, path string, limit int64) ([]byte, error) {
	if path == "" {
		return nil, usagef("%s needs a file's name, and got an empty one", flag)
	}
	if path == "-" && isTerminal(os.Stdin) {
		notef("reading the file of %s from the terminal; end it with Ctrl-D", flag)
	}
	data, err := text.ReadFile(path, "a file of "+flag, limit)
	_, statErr := os.Lstat(path)
	switch isMissing := statErr != nil && !errors.Is(err, fs.ErrPermission); {
	case err == nil:
		return data, nil
	case isMissing && looksLikeRecipient.MatchString(path):
		return nil, fmt.Errorf("%s takes the path of a file, and got a public key; encrypt takes that with -r", flag)
	case isMissing && looksLikeSecret.MatchString(path):
		return nil, fmt.Errorf("%s: there is no such file, and its name looks like a key; %s takes the path of a file", flag, flag)
	}
	return nil, fmt.Errorf("%s: %w", flag, err)
}

// parseAgeFiles reads the files of -R or -i.
func parseAgeFiles[Key any](flag string, paths []string, parse func([]byte, *agekey.Prompter) ([]Key, error)) ([]Key, error) {
	var all []Key
	for _, path := range paths {
		data, err := readKeyText(flag, path, agekey.MaxFileSize)
		if err != nil {
			return nil, err
		}
		keys, err := parse(data, prompterFor(fileName(path)))
		if err != nil {
			if _, keyErr := sssc.ParseKey(data); keyErr == nil {
				err = fmt.Errorf("%w; give it with -k", err)
			}
			return nil, fmt.Errorf("%s %s: %w", flag, fileName(path), err)
		}
		all = append(all, keys...)
	}
	return all, nil
}

// prompterFor lets the keys from one source talk to the user under its name.
func prompterFor(source string) *agekey.Prompter {
	return &agekey.Prompter{
		Ask: func(question string, secret bool) (string, error) {
			answer, err := askUser(fmt.Sprintf("%s (%s)", question, source), secret)
			if errors.Is(err, errNoTerminal) {
				err = fmt.Errorf("%w %q for %s", err, question, source)
			}
			return answer, err
		},
		Tell: func(message string) { notef("%s: %s", source, strings.TrimSpace(message)) },
	}
}
