package main

// The flags --report and --append, and the file behind them.

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
	"github.com/sssc/sssc/internal/text"
)

// reportFlags say where a command's report goes.
type reportFlags struct {
	path    string // or "" for no report
	appends bool
}

func (r *reportFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&r.path, "report", "", "write events to `FILE` as JSON Lines, as they happen")
	cmd.Flags().BoolVar(&r.appends, "append", false, "add to the --report file, and keep what earlier runs wrote")
}

// checkAppend refuses an --append with no report, which people take for a way to add to -o.
func checkAppend(cmd *cobra.Command) error {
	if cmd.Flags().Changed("append") && !cmd.Flags().Changed("report") {
		return errors.New("--append adds to a report, and there is none; give --report FILE, or leave out --append")
	}
	return nil
}

// openReport opens the log that --report names. Without a path it returns a nil
// Log, which keeps nothing.
func (s *fileSet) openReport(to reportFlags, force bool, opts eventlog.Options) (*eventlog.Log, error) {
	if to.path == "" {
		return nil, nil
	}
	out, err := s.openTarget(outfile.Target{
		Path:     to.path,
		Force:    force,
		Append:   to.appends,
		Live:     true,
		OpenLate: opts.Mode == eventlog.Background,
	})
	if errors.Is(err, outfile.ErrMixed) {
		return nil, usagef("--report %s would mix the report with the data; name a file for one of them", text.Quote(to.path))
	}
	if err != nil {
		return nil, err
	}
	return eventlog.New(reportFile{out}, opts), nil
}

// A reportFile is committed when its log closes it.
type reportFile struct{ *output }

func (r reportFile) Close() error { return r.commit() }
