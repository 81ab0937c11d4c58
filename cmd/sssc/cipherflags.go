package main

import (
	"crypto/cipher"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/internal/feedback"
	"github.com/sssc/sssc/internal/study/sbox"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/models"
	"github.com/sssc/sssc/wlh"
)

const maxHexFileSize = 64 << 10

// modelNumbers holds the names of the paper's models, as --cipher takes them.
var modelNumbers = map[string]int{"model1": 1, "model2": 2, "model3": 3}

// cipherFlags choose a cipher with no format around it, for raw and keystream.
type cipherFlags struct {
	cmd                 *cobra.Command
	name, key, iv, sbox string
	unit, maps          int
}

func (c *cipherFlags) add(cmd *cobra.Command) {
	c.cmd, c.name = cmd, "wlh"
	addChoiceFlag(cmd, &c.name, "cipher", "wlh, the paper's broken research cipher; aes; or model1, model2 or model3, the toys that the paper breaks",
		"wlh", "aes", "model1", "model2", "model3")
	flags := cmd.Flags()
	flags.StringVar(&c.key, "key", "", "the key as `HEX`, or @FILE that holds the hex")
	flags.StringVar(&c.iv, "iv", "", "the IV as `HEX`, or @FILE: 8 bytes a map for wlh, 16 to 128 bytes for aes, as long as the key for model1 and model2, 16 bytes for model3")
	flags.IntVar(&c.unit, "unit", 0, "`BITS` in each step: 1, 8, 32, or 128 for aes (default 32 for wlh, 128 for aes)")
	flags.IntVar(&c.maps, "maps", 6, "wlh's number of maps, `N`, from 2 to 16")
	flags.StringVar(&c.sbox, "sbox", "inverse", "wlh's S-box `NAME`: inverse, quadratic, random:SEED or file:PATH")
	completeWith(cmd, "unit", "1", "8", "32", "128")
	completeWith(cmd, "sbox", "inverse", "quadratic", "random:", "file:")
}

// files lists what the flags read, so that no output replaces it.
func (c *cipherFlags) files() []string {
	var paths []string
	for _, value := range []string{c.key, c.iv} {
		if path, ok := strings.CutPrefix(value, "@"); ok {
			paths = append(paths, path)
		}
	}
	return append(paths, sboxFiles(c.sbox)...)
}

// sboxFiles returns the file that an --sbox flag reads, if it reads one.
func sboxFiles(name string) []string {
	kind, path, _ := strings.Cut(name, ":")
	if !strings.EqualFold(kind, "file") {
		return nil
	}
	return []string{path}
}

// stream returns the encrypter or decrypter that the flags describe.
func (c *cipherFlags) stream(decrypt bool) (cipher.Stream, error) {
	key, err := hexFlag("key", c.key)
	if err != nil {
		return nil, err
	}
	iv, err := hexFlag("iv", c.iv)
	if err != nil {
		return nil, err
	}
	flags := c.cmd.Flags()
	if flags.Changed("unit") && c.unit == 0 {
		return nil, usagef("--unit is 0; use 1, 8, 32, or 128 for aes")
	}
	if c.name != "wlh" && (flags.Changed("maps") || flags.Changed("sbox")) {
		return nil, usagef("--maps and --sbox belong to wlh; leave them out with --cipher %s", c.name)
	}
	if c.name == "aes" {
		return construct(aescfb.NewEncrypter, aescfb.NewDecrypter, decrypt, key, iv, aescfb.Config{Unit: c.unit})
	}
	if model, ok := modelNumbers[c.name]; ok {
		if flags.Changed("unit") {
			return nil, usagef("%s has only one unit; leave out --unit", c.name)
		}
		return construct(models.NewEncrypter, models.NewDecrypter, decrypt, key, iv, models.Config{Model: model})
	}
	if err := c.checkMaps(); err != nil {
		return nil, err
	}
	box, err := loadSBox(c.sbox)
	if err != nil {
		return nil, err
	}
	return construct(wlh.NewEncrypter, wlh.NewDecrypter, decrypt, key, iv, wlh.Config{Maps: c.maps, Unit: c.unit, SBox: box})
}

func (c *cipherFlags) warnIfBroken() {
	if c.name == "wlh" {
		warnOfWLH()
	}
	if _, ok := modelNumbers[c.name]; ok {
		warnf("%s is a teaching toy, and is broken: sssc attack %[1]s recovers its key", c.name)
	}
}

func (c *cipherFlags) checkMaps() error {
	if c.maps < wlh.MinMaps || c.maps > wlh.MaxMaps {
		return usagef("--maps is %d; it must be from %d to %d", c.maps, wlh.MinMaps, wlh.MaxMaps)
	}
	return nil
}

// checkKeyWords checks --key-words against the least and the most bytes that a
// cipher's key may have.
func checkKeyWords(words int, cipherName string, leastBytes, mostBytes int) error {
	if words < leastBytes/4 || words > mostBytes/4 {
		return usagef("--key-words is %d; a key for %s has %d to %d words", words, cipherName, leastBytes/4, mostBytes/4)
	}
	return nil
}

func construct[Config any](newEncrypter, newDecrypter func(key, iv []byte, config Config) (cipher.Stream, error),
	decrypt bool, key, iv []byte, config Config) (cipher.Stream, error) {
	newStream := newEncrypter
	if decrypt {
		newStream = newDecrypter
	}
	stream, err := newStream(key, iv, config)
	if bad, ok := errors.AsType[*feedback.ParameterError](err); ok {
		return nil, usagef("%s %s", parameterFlags[bad.Parameter], bad.Problem)
	}
	return stream, err
}

var parameterFlags = map[feedback.Parameter]string{feedback.Key: "--key", feedback.IV: "--iv", feedback.Unit: "--unit"}

// loadSBox resolves an --sbox flag, and warns of a weak table.
func loadSBox(name string) (*wlh.SBox, error) {
	box, err := sbox.Named(name)
	if errors.Is(err, sbox.ErrName) {
		return nil, usagef("--sbox: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("--sbox: %w", err)
	}
	if warning := sbox.Warning(box); warning != "" {
		warnf("%s", warning)
	}
	return box, nil
}

// looksLikeHex recognizes a key where a file's name belongs, so that no error repeats it.
func looksLikeHex(name string) bool {
	_, err := text.ParseHex(name)
	return err == nil && len(name) >= 16
}

// hexFlag reads HEX, or @FILE that holds hex.
func hexFlag(flag, value string) ([]byte, error) {
	path, inFile := strings.CutPrefix(value, "@")
	if !inFile {
		data, err := text.ParseHex(value)
		if err != nil {
			return nil, usagef("--%s: %w; to read a file, write @FILE", flag, err)
		}
		return data, nil
	}
	if path == "" {
		return nil, usagef("--%s: @ needs a file's name after it", flag)
	}
	content, err := text.ReadFile(path, "a file of hex", maxHexFileSize)
	if errors.Is(err, fs.ErrNotExist) && looksLikeHex(path) {
		return nil, usagef("--%s: there is no such file, and its name looks like hex; leave out the @", flag)
	} else if err != nil {
		return nil, fmt.Errorf("--%s: %w", flag, err)
	}
	data, err := text.ParseHex(text.StripComments(text.Decode(content)))
	if err != nil {
		return nil, fmt.Errorf("--%s: %s: %w", flag, fileName(path), err)
	}
	return data, nil
}
