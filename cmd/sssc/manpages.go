//go:build manpages

package main

import (
	"github.com/spf13/cobra"

	"github.com/sssc/sssc/tools/release/manpage"
)

// Only tools/release builds with this file; no shipped binary has the command.
func init() { register(newManPagesCommand) }

func newManPagesCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "manpages DIR VERSION DATE",
		Hidden: true,
		Args:   cobra.ExactArgs(3),
		RunE: func(cmd *cobra.Command, args []string) error {
			return manpage.Write(args[0], cmd.Root(), args[1], args[2])
		},
	}
}
