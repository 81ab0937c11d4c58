package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"sync"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/agekey"
)

// A keyFlag is -k, the path of a key file.
type keyFlag struct {
	path string
	flag string // for messages, if it is not -k
}

func (k *keyFlag) name() string { return cmp.Or(k.flag, "-k") }

func (k *keyFlag) add(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&k.path, "key", "k", "", "read the key from `KEYFILE`, which sssc keygen makes, or - for standard input")
}

var looksLikeSecret = regexp.MustCompile(`(?i)[0-9a-f]{32}|sssc-key:|AGE-SECRET-KEY-|AGE-PLUGIN-\S+-1|PRIVATE KEY-----`)

var errNoKeyFile = usagef("no key; give -k KEYFILE, and make one with: sssc keygen -o KEYFILE")

// loadInto reads the key, and keeps the command's outputs off its file.
func (k *keyFlag) loadInto(files *fileSet) (*sssc.Key, error) {
	if err := files.protect(k.path); err != nil {
		return nil, err
	}
	return k.load()
}

func (k *keyFlag) load() (*sssc.Key, error) {
	file, err := k.open()
	if err != nil {
		return nil, err
	}
	if file != os.Stdin {
		defer file.Close()
	}
	var content bytes.Buffer
	key, err := sssc.ReadKey(io.TeeReader(file, &content))
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w", k.name(), err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", fileName(k.path), cmp.Or(otherKindOfKey(content.Bytes()), err))
	}
	if key.Cipher() == sssc.InsecureWLH {
		warnOfWLH()
	}
	return key, nil
}

// otherKindOfKey returns an error that names a key of age or SSH, or nil.
func otherKindOfKey(content []byte) error {
	if _, err := agekey.ParseIdentities(content, nil); err == nil {
		return errors.New("this is a private key of age or SSH, and not an sssc key file; decrypt takes it with -i")
	}
	if _, err := agekey.ParseRecipients(content, nil); err == nil {
		return errors.New("this is a public key of age or SSH, and not an sssc key file; encrypt takes it with -R")
	}
	return nil
}

func (k *keyFlag) open() (*os.File, error) {
	switch k.path {
	case "":
		return nil, errNoKeyFile
	case "-":
		if isTerminal(os.Stdin) {
			notef("reading the key file from the terminal; end it with Ctrl-D")
		}
		return os.Stdin, nil
	}
	file, err := os.Open(k.path)
	switch {
	case err == nil:
		return file, nil
	case looksLikeRecipient.MatchString(k.path):
		return nil, fmt.Errorf("%s takes the path of a key file, and got a public key; encrypt takes that with -r", k.name())
	case !errors.Is(err, fs.ErrPermission) && looksLikeSecret.MatchString(k.path):
		return nil, fmt.Errorf("%s: there is no such file, and its name looks like a key; %[1]s takes the path of a key file", k.name())
	}
	return nil, fmt.Errorf("%s: %w", k.name(), err)
}

// cipherNamed returns the cipher that a --cipher flag chose.
func cipherNamed(name string) sssc.Cipher {
	for _, cipher := range []sssc.Cipher{sssc.AES, sssc.InsecureWLH} {
		if name == cipher.String() {
			return cipher
		}
	}
	return sssc.AESGCM
}

// needFeedback is for a command whose options the library does not check.
func needFeedback(key *sssc.Key, flag, instead string) error {
	if key.Cipher() != sssc.AESGCM {
		return nil
	}
	return usagef("%s", needsFeedback(flag, instead))
}

// warnUnverified warns of a flag under which unverified plaintext comes out.
func warnUnverified(flag string, key *sssc.Key) {
	risk := "whoever controls the wire can alter it"
	if key.Cipher() == sssc.InsecureWLH {
		risk += ", and with wlh recover the cipher's key from it"
	}
	warnf("%s gives unverified plaintext: %s", flag, risk)
}

// warnOfWLH is for every command that makes or uses a wlh key of the user's. It
// speaks once in a run, whether or not standard error is a terminal.
var warnOfWLH = sync.OnceFunc(func() {
	warnf("wlh is a research cipher, and is broken; for real secrets use aes-gcm or aes")
})
