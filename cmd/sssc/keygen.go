package main

import (
	"fmt"
	"os"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
)

func init() { register(newKeygenCommand) }

const (
	cipherChoice = `  --cipher wlh  is the paper's research cipher. It is broken: for study only.
  --cipher aes  is for real secrets.`

	keyFileMode = 0o600
)

func newKeygenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keygen --cipher wlh|aes [--unit 8|1|32] [-o FILE]",
		Short: "Make a key file",
		Long: `keygen makes a secret key, which both ends need. A key file is readable by you
alone, and is never overwritten.

` + cipherChoice + `

The unit decides what heals:

  --unit 8      flipped bits, and lost or inserted bytes
  --unit 1      lost or inserted bits as well; the slowest
  --unit 32     flipped bits; the fastest, but one lost byte costs all the rest`,
		GroupID: groupStreams,
		Example: `  sssc keygen --cipher aes -o my.key
  sssc keygen --cipher aes --unit 1 -o radio.key`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cipher, unit := "", "8"
	to := destination{mode: keyFileMode}
	addChoiceFlag(cmd, &cipher, "cipher", "wlh, the paper's broken research cipher, or aes", "wlh", "aes")
	addChoiceFlag(cmd, &unit, "unit", "bits in each step of the cipher", "8", "1", "32")
	cmd.Flags().StringVarP(&to.path, "output", "o", "", "write to a new `FILE` instead of standard output")

	cmd.RunE = func(*cobra.Command, []string) error {
		if cipher == "" {
			return usagef("choose a cipher:\n%s", cipherChoice)
		}
		bits, _ := strconv.Atoi(unit)
		key, err := sssc.GenerateKey(cipherNamed(cipher), &sssc.KeyOptions{Unit: bits})
		if err != nil {
			return err
		}
		if err := writeKey(key, to); err != nil {
			return err
		}
		if key.Cipher() == sssc.InsecureWLH {
			warnf("wlh is a research cipher, and is broken; use --cipher aes for real secrets")
		}
		return nil
	}
	return cmd
}

func writeKey(key *sssc.Key, to destination) error {
	if to.path == "" || to.path == "-" {
		protectRedirectedKey()
	} else if info, err := os.Stat(to.path); err == nil && info.Mode().IsRegular() {
		return fmt.Errorf("%s: already exists, and a key file is never overwritten; choose another name", to.path)
	}
	var files fileSet
	defer files.close()
	out, err := files.openOutput(to)
	if err != nil {
		return err
	}
	if _, err := out.Write(key.Encode()); err != nil {
		return err
	}
	return out.commit()
}

// protectRedirectedKey gives the file of "keygen > FILE" the mode that -o would.
func protectRedirectedKey() {
	info, err := os.Stdout.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Mode().Perm()&^keyFileMode == 0 {
		return
	}
	if info.Size() > 0 || os.Stdout.Chmod(keyFileMode) != nil {
		warnf("others may read the file that the key goes to; use -o FILE")
	}
}
