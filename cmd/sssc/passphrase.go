package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/encoding/unicode"
)

const maxPassphraseFileSize = 4 << 10

// passphraseFlags are -p and --passphrase-file. No flag takes the passphrase
// itself, since others can read a command line.
type passphraseFlags struct {
	ask   askFlag
	path  string
	isSet func(name string) bool

	askName, fileName string // of the two flags, for messages
}

func (p *passphraseFlags) add(cmd *cobra.Command, usage string) {
	cmd.Flags().VarPF(&p.ask, "passphrase", "p", usage).NoOptDefVal = "true"
	cmd.Flags().StringVar(&p.path, "passphrase-file", "", "read the passphrase from `FILE`, or - for standard input")
	p.isSet = cmd.Flags().Changed
	p.askName = "-p"
	p.fileName = "--passphrase-file"
}

// addAsNew adds the flags for the passphrase of a fresh stream.
func (p *passphraseFlags) addAsNew(cmd *cobra.Command) {
	cmd.Flags().VarPF(&p.ask, "new-passphrase", "", "encrypt afresh to a passphrase, asked for twice on the terminal").NoOptDefVal = "true"
	cmd.Flags().StringVar(&p.path, "new-passphrase-file", "", "read that passphrase from `FILE`, or - for standard input")
	p.isSet = cmd.Flags().Changed
	p.askName = "--new-passphrase"
	p.fileName = "--new-passphrase-file"
}

// An askFlag is -p. It keeps quiet about a value, where a plain bool's error would
// repeat it.
type askFlag struct{ on, hadValue bool }

func (a *askFlag) Set(value string) error {
	a.on = true
	a.hadValue = a.hadValue || value != "true"
	return nil
}

func (a *askFlag) String() string   { return strconv.FormatBool(a.on) }
func (a *askFlag) Type() string     { return "bool" }
func (a *askFlag) IsBoolFlag() bool { return true }

// load returns a function that gives the passphrase: that of the file, or else ask.
func (p *passphraseFlags) load(ask func() (string, error)) (func() (string, error), error) {
	if !p.isSet(strings.TrimPrefix(p.fileName, "--")) {
		if !hasTerminal() {
			return nil, usagef("%s: %w for the passphrase; give %s FILE", p.askName, errNoTerminal, p.fileName)
		}
		return ask, nil
	}
	if p.path == "-" && isTerminal(os.Stdin) {
		return nil, usagef("%s - would show the passphrase as you type it; give %s", p.fileName, p.askName)
	}
	data, err := readKeyText(p.fileName, p.path, maxPassphraseFileSize)
	if errors.Is(err, fs.ErrNotExist) { // the name may be the passphrase
		return nil, fmt.Errorf("%s: there is no such file; it takes the path of a file that holds the passphrase", p.fileName)
	} else if err != nil {
		return nil, err
	}
	passphrase, err := parsePassphraseFile(data)
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w", p.fileName, fileName(p.path), err)
	}
	if passphrase != strings.TrimSpace(passphrase) {
		warnf("%s begins or ends with white space, which counts as part of the passphrase", fileName(p.path))
	}
	return func() (string, error) { return passphrase, nil }, nil
}

// parsePassphraseFile undoes only what an editor or a shell adds. text.Decode
// would also change the spaces and joiners that a passphrase may have.
func parsePassphraseFile(data []byte) (string, error) {
	if bytes.HasPrefix(data, []byte{0xff, 0xfe}) || bytes.HasPrefix(data, []byte{0xfe, 0xff}) {
		decoded, err := unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Bytes(data)
		if err != nil {
			return "", err
		}
		data = decoded
	}
	passphrase := strings.TrimRight(strings.TrimPrefix(string(data), "\ufeff"), "\r\n")
	switch {
	case passphrase == "":
		return "", errEmptyPassphrase
	case strings.Contains(passphrase, "\x00"):
		return "", errors.New("it is not text in UTF-8, or in UTF-16 with a byte order mark; save it as UTF-8")
	case strings.ContainsAny(passphrase, "\r\n"):
		return "", errors.New("it has more than one line, and a passphrase is one")
	}
	return passphrase, nil
}

var errEmptyPassphrase = errors.New("the passphrase is empty")

func askPassphrase() (string, error) { return askNonEmpty("Passphrase") }

func askNonEmpty(question string) (string, error) {
	passphrase, err := askUser(question, true)
	if err == nil && passphrase == "" {
		err = errEmptyPassphrase
	}
	return passphrase, err
}

// askTwice is for a new passphrase, since a typo would lock the stream for good.
func (p *passphraseFlags) askTwice() (string, error) {
	question := "Passphrase"
	if p.askName != "-p" {
		question = "New passphrase"
	}
	passphrase, err := askNonEmpty(question)
	if err != nil {
		return "", err
	}
	again, err := askUser("The same again", true)
	if err == nil && again != passphrase {
		err = errors.New("the two passphrases differ, so nothing was encrypted")
	}
	return passphrase, err
}
