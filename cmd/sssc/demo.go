package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/internal/study/demo"
)

func init() { register(newDemoCommand) }

func newDemoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo [--cipher wlh|aes] [FILE]",
		Short: "See a stream heal, beside AES-CTR on the same noisy line",
		Long: `demo sends some text over a line that flips one bit and drops one byte: with a
cipher that heals, bare and then sealed with parity, and with AES-CTR. It shows
what arrives, and what parity rebuilt. Of a FILE it sends the first MiB.`,
		GroupID: groupStreams,
		Example: "  sssc demo\n  sssc demo --cipher aes README.md",
		Args:    atMostOneFile,
	}
	cipher := "wlh"
	addChoiceFlag(cmd, &cipher, "cipher", "wlh, the paper's broken research cipher, or aes", "wlh", "aes")

	cmd.RunE = func(_ *cobra.Command, args []string) error {
		var files fileSet
		defer files.close()
		message := demo.BuiltIn()
		if len(args) > 0 {
			in, err := files.openInput(args)
			if err != nil {
				return err
			}
			message, err = demo.Read(in)
			if err == io.EOF {
				return fmt.Errorf("%s: is empty; name a file with something in it, or none for the built-in text", in.name)
			} else if err != nil {
				return err
			}
		}
		out, err := files.openOutput(destination{})
		if err != nil {
			return err
		}
		result, err := demo.Run(message, cipherNamed(cipher))
		if err != nil {
			return err
		}
		_, err = io.WriteString(out, result.Screen())
		return err
	}
	return cmd
}
