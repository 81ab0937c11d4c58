package main

import (
	"cmp"
	"io"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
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

// commitWithReport ends a run that has both an output and a report, which may be nil.
// If the run has failed, or the report cannot be written, no file is replaced.
func (o *output) commitWithReport(report *eventlog.Log, summary any, failure error) error {
	if failure == nil && o.pending {
		// What can still go wrong with the data does so now, in time for the summary.
		failure = o.file.Pending.Sync()
	} else if failure == nil {
		failure = o.commit()
	}
	yieldToInterrupt()
	if failure == nil && o.pending {
		return report.FinishBefore(o.commit, summary, reportable)
	}
	return cmp.Or(failure, report.Finish(summary, reportable(failure)))
}
