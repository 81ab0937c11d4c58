package main

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// noArguments does not repeat what it refuses, which may be part of a key.
func noArguments(cmd *cobra.Command, args []string) error {
	switch {
	case len(args) == 0:
		return nil
	case cmd.Flags().Lookup("output") != nil:
		return fmt.Errorf("%s takes only flags; name an output with -o, and put a value that has spaces in quotes", cmd.Name())
	}
	return fmt.Errorf("%s takes only flags", cmd.Name())
}

func atMostOneFile(cmd *cobra.Command, args []string) error {
	if len(args) <= 1 {
		return nil
	}
	flags := cmd.Flags()
	var advice string
	switch {
	case flags.Changed("passphrase") && slices.ContainsFunc(args, isAbsent):
		advice = "; " + passphraseTakesNoValue
	case flags.Changed("output"):
		advice = "; run it once for each, or make one file of them, as with tar"
	case flags.Lookup("output") != nil:
		advice = "; name an output with -o"
	}
	return fmt.Errorf("%s reads one file, and got %d%s", cmd.Name(), len(args), advice)
}

// checkOutputNames refuses what an unset shell variable leaves. It would pass
// for the default, and send a key or plaintext to standard output.
func checkOutputNames(cmd *cobra.Command) error {
	for _, name := range []string{"output", "report", "html", "figure"} {
		if f := cmd.Flags().Lookup(name); f != nil && f.Changed && f.Value.String() == "" {
			return fmt.Errorf("--%s needs a file's name, and got an empty one", name)
		}
	}
	return nil
}

var longHex = regexp.MustCompile(`(?i)[0-9a-f]{2}([: ]?[0-9a-f]){14,}`)

// restOfShorthands matches what follows an unknown one, as in -pSECRET.
var restOfShorthands = regexp.MustCompile(`(?s)^(unknown shorthand flag: '.') in -.*`)

// withoutKeys hides what may be a key or a passphrase in an error of cobra's, which
// quotes a mistyped flag whole. A long decimal number stays.
func withoutKeys(err error) error {
	message := restOfShorthands.ReplaceAllString(err.Error(), "$1")
	return errors.New(longHex.ReplaceAllStringFunc(message, func(hex string) string {
		if strings.Trim(hex, "0123456789") == "" {
			return hex
		}
		return "…"
	}))
}

// refuseUnknownTopics makes a typo after help or completion wrong usage. Cobra
// would print help and exit 0.
func refuseUnknownTopics(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			// Cobra checks the arguments only of a command that can run.
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
	}
}
