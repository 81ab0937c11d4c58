package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
)

// A keyFlag is -k, the path of a key file.
type keyFlag struct{ path string }

func (k *keyFlag) add(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&k.path, "key", "k", "", "read the key from `KEYFILE`, which sssc keygen makes")
}

var looksLikeSecret = regexp.MustCompile(`(?i)[0-9a-f]{32}|sssc-key:`)

// loadInto reads the key, and keeps the command's outputs off its file.
func (k *keyFlag) loadInto(files *fileSet) (*sssc.Key, error) {
	if err := files.protect(k.path); err != nil {
		return nil, err
	}
	return k.load()
}

func (k *keyFlag) load() (*sssc.Key, error) {
	if k.path == "" {
		return nil, usagef("no key; give -k KEYFILE, and make one with: sssc keygen --cipher aes -o KEYFILE")
	}
	file, err := os.Open(k.path)
	if _, ok := errors.AsType[*fs.PathError](err); ok && !errors.Is(err, fs.ErrPermission) && looksLikeSecret.MatchString(k.path) {
		return nil, errors.New("-k: there is no such file, and its name looks like a key; -k takes the path of a key file")
	} else if err != nil {
		return nil, fmt.Errorf("-k: %w", err)
	}
	defer file.Close()
	key, err := sssc.ReadKey(file)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("-k: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", k.path, err)
	}
	return key, nil
}

// cipherNamed returns the cipher that a --cipher flag chose.
func cipherNamed(name string) sssc.Cipher {
	if name == sssc.InsecureWLH.String() {
		return sssc.InsecureWLH
	}
	return sssc.AES
}

// warnUnverified warns of a flag under which unverified plaintext comes out.
func warnUnverified(flag string, key *sssc.Key) {
	risk := "whoever controls the wire can alter it"
	if key.Cipher() == sssc.InsecureWLH {
		risk += ", and with wlh recover the cipher's key from it"
	}
	warnf("%s gives unverified plaintext: %s", flag, risk)
}

// openStreams opens what encrypt and decrypt work on.
func (s *fileSet) openStreams(keyFile keyFlag, args []string, to destination) (*sssc.Key, *input, *output, error) {
	key, err := keyFile.loadInto(s)
	if err != nil {
		return nil, nil, nil, err
	}
	in, err := s.openInput(args)
	if err != nil {
		return nil, nil, nil, err
	}
	out, err := s.openOutput(to)
	return key, in, out, err
}

func warnOfWLH() { warnf("wlh is a research cipher, and is broken; for real secrets use --cipher aes") }
