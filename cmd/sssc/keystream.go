package main

import (
	"crypto/cipher"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"io"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/aescfb"
	"github.com/sssc/sssc/wlh"
)

func init() { register(newKeystreamCommand) }

func newKeystreamCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keystream",
		Short: "Write a cipher's keystream, to feed a test suite",
		Long: `keystream encrypts zeros, without end unless --bytes is given. A key or IV that
you leave out is drawn at random; give both for output that you can repeat.

wlh is the paper's research cipher, and is broken: its keystream is for study.`,
		GroupID: groupAnalysis,
		Example: `  sssc keystream --bytes 1250000 | sssc nist
  sssc keystream --sbox quadratic | sssc nist --sequences 10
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

	cmd.RunE = func(*cobra.Command, []string) error {
		if err := drawMissing(&choice); err != nil {
			return err
		}
		var files fileSet
		defer files.close()
		if err := files.protect(choice.files()...); err != nil {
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
func drawMissing(c *cipherFlags) error {
	if err := c.checkMaps(); err != nil {
		return err
	}
	ivSize := 8 * c.maps
	if c.name == "aes" {
		ivSize = aescfb.MinIVSize
	}
	random := make([]byte, wlh.KeySize+ivSize)
	rand.Read(random)
	if !c.cmd.Flags().Changed("key") {
		c.key = hex.EncodeToString(random[:wlh.KeySize])
	}
	if !c.cmd.Flags().Changed("iv") {
		c.iv = hex.EncodeToString(random[wlh.KeySize:])
	}
	return nil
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
