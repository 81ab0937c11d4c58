package main

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/models"
)

func init() { register(newKeystreamCommand) }

func newKeystreamCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keystream",
		Short: "Write a cipher's keystream, to feed a test suite",
		Long: `keystream encrypts zeros, without end unless --bytes is given. A key or IV that
you leave out is drawn at random; give both for output that you can repeat.

wlh is the paper's research cipher, and is broken: its keystream is for study. So
are those of model1, model2 and model3, the ciphers of the paper's Section II.`,
		GroupID: groupAnalysis,
		Example: `  sssc keystream --bytes 1250000 | sssc nist
  sssc keystream --sbox quadratic | sssc nist --sequences 10
  sssc keystream --maps 4 --key-words 2 | sssc nist --sequences 10
  sssc keystream --cipher model2 | sssc nist --sequences 10
  sssc keystream --key @key.hex --iv @iv.hex --bytes 64MiB -o keystream.bin`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	var choice cipherFlags
	var size sizeFlag
	to := destination{ciphertext: true}
	choice.add(cmd)
	to.addFlags(cmd)
	cmd.Flags().Var(&size, "bytes", "stop after this many bytes, such as 1e6 or 64MiB")
	keyWords := cmd.Flags().Int("key-words", 4, "draw a key of `M` 32-bit words: 2 to N+2 for wlh; 4, 6 or 8 for aes; 1 to 1024 for model1; 3 to 32 for model2")

	cmd.RunE = func(*cobra.Command, []string) error {
		var files fileSet
		defer files.close()
		if err := files.protect(choice.files()...); err != nil {
			return err
		}
		if err := drawMissing(&choice, *keyWords); err != nil {
			return err
		}
		stream, err := choice.stream(false)
		if err != nil {
			return err
		}
		total := int64(-1)
		if cmd.Flags().Changed("bytes") {
			total = int64(size)
		}
		out, err := files.openOutput(to)
		if err != nil {
			return err
		}
		if total < 0 && out.pending {
			return usagef("an endless keystream would fill the disk; give --bytes with -o")
		}

		choice.warnIfBroken()
		source := zeros{}
		if out.pending {
			source.bar = startProgress("writing", total, inBytes)
			defer source.bar.stop()
		}
		var plaintext io.Reader = source
		if total >= 0 {
			plaintext = io.LimitReader(source, total)
		}
		// A reader that has had enough is the usual way for this command to end.
		signal.Ignore(syscall.SIGPIPE)
		if err := pump(out, cipher.StreamReader{S: stream, R: plaintext}); err != nil && !isClosedPipe(err) {
			return err
		}
		return out.commit()
	}
	return cmd
}

// drawMissing makes up the key and the IV where the user gave none.
func drawMissing(c *cipherFlags, keyWords int) error {
	if err := c.checkMaps(); err != nil {
		return err
	}
	changed := c.cmd.Flags().Changed
	if changed("key") && changed("key-words") {
		return usagef("--key-words is the length of a key to draw; leave it out with --key")
	}
	if !changed("key") {
		size, err := drawnKeySize(c, keyWords)
		if err != nil {
			return err
		}
		c.key = randomHex(size)
	}
	if changed("iv") {
		return nil
	}
	// The IV of Models 1 and 2 is as long as the key. Standard input can be read
	// only once, so keep the key's hex in place of its file's name.
	key, err := hexFlag("key", c.key)
	if err != nil {
		return err
	}
	c.key = hex.EncodeToString(key)
	c.iv = randomHex(drawnIVSize(c, len(key)))
	return nil
}

// drawnKeySize returns the bytes in a key of so many words, if the cipher has one.
func drawnKeySize(c *cipherFlags, words int) (int, error) {
	switch c.name {
	case "aes":
		if words != 4 && words != 6 && words != 8 {
			return 0, usagef("--key-words is %d; a key for aes has 4, 6 or 8 words", words)
		}
		return 4 * words, nil
	case "model1":
		return 4 * words, checkKeyWords(words, c.name, 4, models.MaxModel1KeySize)
	case "model2":
		return 4 * words, checkKeyWords(words, c.name, models.MinModel2KeySize, models.MaxModel2KeySize)
	case "model3":
		if c.cmd.Flags().Changed("key-words") {
			return 0, usagef("model3 has one size of key; leave out --key-words")
		}
		return models.Model3KeySize, nil
	}
	return 4 * words, checkKeyWords(words, fmt.Sprintf("wlh with %d maps", c.maps), 4*2, 4*(c.maps+2))
}

func drawnIVSize(c *cipherFlags, keySize int) int {
	switch c.name {
	case "aes":
		return aescfb.MinIVSize
	case "model1", "model2":
		return keySize
	case "model3":
		return models.Model3IVSize
	}
	return 8 * c.maps
}

func randomHex(size int) string {
	random := make([]byte, size)
	rand.Read(random)
	return hex.EncodeToString(random)
}

type zeros struct{ bar *progress }

func (z zeros) Read(p []byte) (int, error) {
	clear(p)
	z.bar.add(int64(len(p)))
	return len(p), nil
}

func isClosedPipe(err error) bool {
	const windowsBrokenPipe, windowsNoData = syscall.Errno(109), syscall.Errno(232)
	return errors.Is(err, syscall.EPIPE) ||
		runtime.GOOS == "windows" && (errors.Is(err, windowsBrokenPipe) || errors.Is(err, windowsNoData))
}
