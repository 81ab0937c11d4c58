package main

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/sssc/sssc/cmd/sssc/internal/eventlog"
	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

// A fileSet opens all that one command reads and writes, and keeps each output
// off all that came before it. So protect the key, then open the inputs, and
// last the outputs. The zero value is ready for use; defer close.
type fileSet struct {
	guard    outfile.Guard
	settings []string // the paths that were protected
	closers  []func()
}

// protect notes files that hold a key or another setting.
func (s *fileSet) protect(paths ...string) error {
	for _, path := range paths {
		s.guard.Protect(path)
		s.settings = append(s.settings, path)
	}
	return nil
}

// openInput opens a command's one IN: args[0], or standard input if there is none.
func (s *fileSet) openInput(args []string) (*input, error) {
	inputs, err := s.openInputs(args)
	if err != nil {
		return nil, err
	}
	return inputs[0], nil
}

// openInputs opens each path, or standard input if there is none.
func (s *fileSet) openInputs(paths []string) ([]*input, error) {
	if len(paths) == 0 {
		paths = []string{"-"}
	}
	var inputs []*input
	for _, path := range paths {
		in, err := newInput(path)
		if err != nil {
			return nil, err
		}
		s.closers = append(s.closers, in.Close)
		if err := s.addInput(in); err != nil {
			return nil, err
		}
		inputs = append(inputs, in)
	}
	return inputs, nil
}

// addInput refuses a pipe that a setting came from. Reading that took all of
// it, and the input would pass for empty.
func (s *fileSet) addInput(in *input) error {
	for _, path := range s.settings {
		if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 && os.SameFile(info, in.info) {
			return usagef("%s cannot carry both the data and a key, IV or S-box; name a file for one of them", in.name)
		}
	}
	s.guard.ProtectInput(in.info)
	return nil
}

// openOutput opens a destination. A regular file appears only at its commit.
func (s *fileSet) openOutput(to destination) (*output, error) {
	out, err := s.openTarget(outfile.Target{Path: to.path, Force: to.force, Mode: to.mode})
	if err == nil && to.ciphertext && out.terminal && !isRaw(out.file.InPlace) {
		return nil, usagef("refusing to write ciphertext to a terminal; use -o FILE, or redirect or pipe the output;\n%s", rawModeCure)
	}
	return out, err
}

// openReport opens the log that --report names. Without a path it returns a nil
// Log, which keeps nothing.
func (s *fileSet) openReport(path string, force bool, opts eventlog.Options) (*eventlog.Log, error) {
	if path == "" {
		return nil, nil
	}
	out, err := s.openTarget(outfile.Target{Path: path, Force: force, Live: true, OpenLate: opts.Mode == eventlog.Background})
	if errors.Is(err, outfile.ErrMixed) {
		return nil, usagef("--report %s would mix the report with the data; name a file for one of them", path)
	} else if err != nil {
		return nil, err
	}
	return eventlog.New(reportFile{out}, opts), nil
}

// A reportFile is committed when its log closes it.
type reportFile struct{ *output }

func (r reportFile) Close() error { return r.commit() }

func (s *fileSet) openTarget(target outfile.Target) (*output, error) {
	file, err := s.guard.Open(target)
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, file.Discard)
	return newOutput(file), nil
}

// close closes the inputs, and discards each output that was not committed.
func (s *fileSet) close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}
