// Sssc is encryption that heals: a command for self-synchronizing stream
// ciphers. Run "sssc help" for its commands.
package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/text"
)

func main() { os.Exit(run(os.Args[1:])) }

// The headings in "sssc help", for a command's GroupID.
const (
	groupStreams  = "streams"
	groupAnalysis = "analysis"
)

var commands []func() *cobra.Command

// register adds a command. Each command's file calls it from init.
func register(newCommand func() *cobra.Command) { commands = append(commands, newCommand) }

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "sssc",
		Short: "Encryption that heals",
		Long: `sssc is encryption that heals. A receiver can join anywhere, recovers from
flipped and lost bytes, and is told exactly what it lost.

A key is for one of three ciphers. aes-gcm, the default, and aes are for real
secrets. wlh is Wang, Lü and Hu's research cipher, and is broken: 6 KB of chosen
ciphertext gives up its key.

Exit codes: 0 fine; 1 failed; 2 wrong usage; 3 ran to the end with a negative
verdict (damage found, randomness rejected, key not recovered).`,
		Example: `  sssc demo
  sssc keygen -o my.key
  sssc encrypt -k my.key -o log.sssc log.txt
  sssc decrypt -k my.key log.sssc`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddGroup(&cobra.Group{ID: groupStreams, Title: "Streams:"}, &cobra.Group{ID: groupAnalysis, Title: "Analysis:"})
	for _, newCommand := range commands {
		cmd := newCommand()
		cmd.Flags().VisitAll(readAsDecimal)
		cmd.Flags().VisitAll(keepLastWithWarning)
		root.AddCommand(cmd)
	}
	return root
}

// run runs one command line and returns its exit code.
func run(args []string) int {
	root := newRootCommand()
	help := &helpOutput{}
	root.SetOut(help)
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return errors.New(text.Escape(err.Error())) })
	refuseUnknownTopics(root)
	root.SetArgs(args)
	started := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		// Cobra checks these only later, when they would pass for failures.
		if err := cmd.ValidateRequiredFlags(); err != nil {
			return err
		}
		if err := cmd.ValidateFlagGroups(); err != nil {
			return err
		}
		if err := checkOutputNames(cmd); err != nil {
			return err
		}
		if err := checkAppend(cmd); err != nil {
			return err
		}
		if err := cpu.EnvError(); err != nil {
			return err
		}
		if cmd.GroupID == groupStreams {
			limitHeap()
		}
		started = true
		return nil
	}
	cmd, err := execute(root)
	if err != nil && !started {
		err = usageError{withoutKeys(err)}
	}
	yieldToInterrupt()
	return exitCode(cmd, cmp.Or(err, help.err))
}

// A helpOutput is standard output for cobra, which ignores a failure to print help.
type helpOutput struct{ err error }

func (h *helpOutput) Write(p []byte) (int, error) {
	if h.err == nil {
		_, h.err = os.Stdout.Write(p)
	}
	return len(p), nil
}

func execute(root *cobra.Command) (cmd *cobra.Command, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			cmd, err = root, bugError(cause)
		}
	}()
	return root.ExecuteC()
}
