package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
	"github.com/sssc/sssc/internal/text"
)

func init() { register(newKeygenCommand) }

const keyFileMode = 0o600

func newKeygenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "keygen [--cipher aes-gcm|aes|wlh] [--unit 8|1|32] [-o FILE]",
		Short: "Make a key file",
		Long: `keygen makes a secret key, which both ends need. A key file is never overwritten.
It gets mode 0600, so that only you can read it, and keygen warns where that does
not hold: on a file system such as FAT, and on Windows, where a file takes the
permissions of its folder.

  --cipher aes-gcm  standard AES-256-GCM: the fastest, and the default
  --cipher aes      AES in cipher feedback, for --bare and --on-damage salvage
  --cipher wlh      the paper's research cipher. It is broken: for study only

The unit decides what heals:

  --unit 8      flipped bits, and lost or inserted bytes
  --unit 1      lost or inserted bits as well; the slowest
  --unit 32     flipped bits, but one lost byte costs all the rest; it speeds up
                aes and wlh, and aes-gcm has no use for it`,
		GroupID: groupStreams,
		Example: `  sssc keygen -o my.key
  sssc keygen --unit 1 -o radio.key
  sssc keygen --cipher aes -o salvage.key`,
		Args:              noArguments,
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	cipher, unit := "", "8"
	to := destination{mode: keyFileMode}
	addChoiceFlag(cmd, &cipher, "cipher", "what the key is for (default aes-gcm)", "aes-gcm", "aes", "wlh")
	addChoiceFlag(cmd, &unit, "unit", "the smallest loss that heals, in bits", "8", "1", "32")
	cmd.Flags().StringVarP(&to.path, "output", "o", "", "write to a new `FILE` instead of standard output")

	cmd.RunE = func(*cobra.Command, []string) error {
		bits, _ := strconv.Atoi(unit)
		if cipherNamed(cipher) == sssc.AESGCM && bits == 32 {
			return usagef("aes-gcm has no unit 32, and is as fast at unit 8, which heals more; leave out --unit, or add --cipher aes")
		}
		key, err := sssc.GenerateKey(cipherNamed(cipher), &sssc.KeyOptions{Unit: bits})
		if err != nil {
			return err
		}
		if err := writeKey(key, to); err != nil {
			return err
		}
		switch cipher {
		case "":
			notef("made an aes-gcm key, the default; sssc keygen --help tells of the other ciphers")
		case "wlh":
			warnOfWLH()
		}
		return nil
	}
	return cmd
}

func writeKey(key *sssc.Key, to destination) error {
	if info, err := os.Stat(to.path); err == nil && info.Mode().IsRegular() && to.path != "-" {
		return fmt.Errorf("%s: already exists, and a key file is never overwritten; choose another name", text.Quote(to.path))
	}
	// keygen has no --force, which the usual message for this would offer.
	if _, err := os.Stat(to.path); errors.Is(err, fs.ErrNotExist) {
		if target, err := os.Readlink(to.path); err == nil {
			return fmt.Errorf("%s: is a symbolic link to %s, which does not exist; name that file, or another", text.Quote(to.path), text.Quote(target))
		}
	}
	var files fileSet
	defer files.close()
	out, err := files.openOutput(to)
	if err != nil {
		return err
	}
	if warning := protectKey(out); warning != "" {
		warnf("%s", warning)
	}
	if _, err := out.Write(key.Encode()); err != nil {
		return err
	}
	if out.stored && !out.pending {
		if err := outfile.Sync(out.file.InPlace); err != nil {
			return err
		}
	}
	return out.commit()
}

// protectKey gives the file of "keygen > FILE" the mode that -o would. It returns
// a warning if others may still read the key's file.
func protectKey(out *output) string {
	if !out.stored {
		return ""
	}
	if out.pending {
		return whyReadable(out.file.Pending.Stat())
	}
	file := out.file.InPlace
	if info, err := file.Stat(); err == nil && info.Mode().Perm()&^keyFileMode != 0 {
		if info.Size() > 0 || file.Chmod(keyFileMode) != nil {
			return "others may read the file that the key goes to; use -o FILE"
		}
	}
	return whyReadable(file.Stat())
}

// whyReadable looks at the mode that a key file really got.
func whyReadable(info fs.FileInfo, err error) string {
	const groupAndOthers = 0o077
	switch {
	case runtime.GOOS == "windows":
		return "the key file takes the permissions of its folder; keep it in one that only you can read"
	case err == nil && info.Mode().Perm()&groupAndOthers != 0:
		return fmt.Sprintf("others may read the key file: this file system ignores mode 0600, as FAT does, and gave it %#o; keep the key on another", info.Mode().Perm())
	}
	return ""
}
