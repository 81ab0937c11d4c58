package main

import (
	"crypto/cipher"
	"errors"
	"io/fs"

	"github.com/spf13/cobra"
)

func init() { register(newRawCommand) }

const rawHelp = `raw is the cipher alone, for test vectors and other implementations. The output
is as long as the input, nothing is authenticated, and the IV is yours to keep
fresh. To protect data, use keygen, encrypt and decrypt instead.

wlh is broken: whoever can have 6 KB of chosen ciphertext decrypted gets the key.
Its key is M 4-byte words, with 2 <= M <= N+2, and its IV is 2N words; the paper
has 16 and 48 bytes. Unit 32 is the paper's cipher exactly.

aes takes a key of 16, 24 or 32 bytes. With a 16-byte IV it is standard CFB, as in
openssl enc. A longer IV makes a longer window, which no standard describes.

model1, model2 and model3 are the toys that the paper breaks in its Section II.
The key of model1 is 1 to 1024 words and that of model2 3 to 32, with an IV of
the same length. model3 takes a key of 20 bytes and an IV of 16.`

func newRawCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "raw encrypt|decrypt --key HEX --iv HEX [flags] [IN]",
		Short:   "Run a cipher alone, with no format and no authentication",
		Long:    rawHelp,
		GroupID: groupAnalysis,
		Example: `  sssc raw encrypt --key @key.hex --iv @iv.hex -o data.wlh data
  sssc raw decrypt --key @key.hex --iv @iv.hex --unit 8 < feed
  sssc raw encrypt --cipher aes --unit 8 --key @key.hex --iv 000102030405060708090a0b0c0d0e0f data | xxd`,
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) == 0 || args[0] != "encrypt" && args[0] != "decrypt":
				return usagef("raw needs a direction first: raw encrypt, or raw decrypt")
			case len(args) > 2:
				return usagef("raw reads one file, and got %d; put hex that has spaces in quotes", len(args)-1)
			}
			return nil
		},
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return []string{"encrypt", "decrypt"}, cobra.ShellCompDirectiveNoFileComp
			}
			return nil, cobra.ShellCompDirectiveDefault
		},
	}
	var choice cipherFlags
	var to destination
	choice.add(cmd)
	to.addFlags(cmd)
	cmd.MarkFlagRequired("key")
	cmd.MarkFlagRequired("iv")

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		direction := args[0]
		if err := checkInputNames(args[1:], choice.files()...); err != nil {
			return err
		}
		var files fileSet
		defer files.close()
		if err := files.protect(choice.files()...); err != nil {
			return err
		}
		stream, err := choice.stream(direction == "decrypt")
		if err != nil {
			return err
		}
		in, err := files.openInput(args[1:])
		if errors.Is(err, fs.ErrNotExist) && looksLikeHex(args[1]) {
			return usagef("there is no such input file, and its name looks like hex; put hex that has spaces in quotes")
		} else if err != nil {
			return err
		}
		to.ciphertext = direction == "encrypt"
		out, err := files.openOutput(to)
		if err != nil {
			return err
		}
		choice.warnIfBroken()
		in.showProgress(direction+"ing", out)
		if err := pump(out, cipher.StreamReader{S: stream, R: in}); err != nil {
			return err
		}
		return out.commit()
	}
	return cmd
}
