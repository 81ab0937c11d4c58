package main

import (
	"io"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

// A destination says where a command's output goes.
type destination struct {
	path       string      // empty or "-" for standard output
	force      bool        // replace a regular file
	ciphertext bool        // refuse a terminal, unless it is a serial line
	mode       fs.FileMode // of a new file; zero means 0666 less the umask
}

// addFlags adds -o and --force.
func (d *destination) addFlags(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&d.path, "output", "o", "", "write to `FILE` instead of standard output")
	d.addForceFlag(cmd)
}

func (d *destination) addForceFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&d.force, "force", false, "replace an existing output file")
}

// An output is an open destination. Call commit once all is written: only then
// does a regular file appear. Anything else that takes data, such as a network
// wire, can be an output too: it needs only a Writer, commit and discard.
type output struct {
	io.Writer
	commit  func() error
	discard func()

	file     *outfile.Output // or nil
	terminal bool
	stored   bool // a regular file
	pending  bool // a regular file that does not appear until commit
}

func newOutput(file *outfile.Output) *output {
	out := &output{Writer: file, commit: file.Commit, discard: file.Discard, file: file}
	switch {
	case file.Pending != nil:
		out.stored = true
		out.pending = true
		out.commit = func() error {
			yieldToInterrupt()
			return file.Commit()
		}
		if file.Pending.Named() {
			onInterrupt(file.Discard)
		}
		if warning := file.Pending.Warning; warning != "" {
			warnf("%s", warning)
		}
	case file.InPlace != nil:
		info, err := file.InPlace.Stat()
		out.stored = err == nil && info.Mode().IsRegular()
		out.terminal = isTerminal(file.InPlace)
	}
	return out
}
