package main

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"github.com/sssc/sssc/cmd/sssc/internal/outfile"
)

// A fileSet opens all that one command reads and writes, and keeps each output
// off all that came before it. So protect the key, then open the inputs, and
// last the outputs. The zero value is ready for use; defer close.
type fileSet struct {
	guard    outfile.Guard
	settings []fs.FileInfo // the files that were protected
	hasStdin bool          // a setting comes from standard input
	closers  []func()

	// mayNamePassphrase is set under -p, which people take for a flag with a value.
	mayNamePassphrase bool
}

// protect notes files that hold a key or another setting. The path "-" is
// standard input. Reporting a file that is missing is left to its reader.
func (s *fileSet) protect(paths ...string) error {
	for _, path := range paths {
		info, err := os.Stat(path)
		if path == "-" {
			if s.hasStdin {
				return usagef("standard input can carry only one key, IV or S-box; name a file for the others")
			}
			s.hasStdin = true
			info, err = os.Stdin.Stat()
		}
		if err == nil {
			s.guard.Protect(info)
			s.settings = append(s.settings, info)
		}
	}
	return nil
}

// checkInputNames lets a command refuse a clash on standard input before it
// waits there for a key.
func checkInputNames(inputs []string, settings ...string) error {
	if slices.Contains(settings, "-") && (len(inputs) == 0 || slices.Contains(inputs, "-")) {
		return errCarriesBoth("standard input")
	}
	return nil
}

func errCarriesBoth(name string) error {
	return usagef("%s cannot carry both the data and a key, IV or S-box; name a file for one of them", name)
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
	if err := checkStdinOnce(paths); err != nil {
		return nil, err
	}
	if err := s.refuseStrayPassphrase(paths); err != nil {
		return nil, err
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

// refuseStrayPassphrase must come before anything that names an input in a message.
func (s *fileSet) refuseStrayPassphrase(inputs []string) error {
	if s.mayNamePassphrase && slices.ContainsFunc(inputs, isAbsent) {
		return errors.New("an input is no file, and is not named here in case it is the passphrase; " + passphraseTakesNoValue)
	}
	return nil
}

const passphraseTakesNoValue = "-p takes no value, and asks for it"

// isAbsent reports whether an argument names neither a file nor standard input.
func isAbsent(path string) bool {
	_, err := os.Stat(path)
	return path != "-" && path != "" && errors.Is(err, fs.ErrNotExist)
}

func checkStdinOnce(paths []string) error {
	if first := slices.Index(paths, "-"); first >= 0 && slices.Contains(paths[first+1:], "-") {
		return usagef("standard input can be read only once; name a file for the other input")
	}
	return nil
}

// openStreams is openInputs for ciphertext, which nobody can type.
func (s *fileSet) openStreams(paths []string) ([]*input, error) {
	inputs, err := s.openInputs(paths)
	if err != nil {
		return nil, err
	}
	for _, in := range inputs {
		if err := checkWireInput(in); err != nil {
			return nil, err
		}
		in.expectTape()
	}
	return inputs, nil
}

// addInput refuses a stream that something else reads too. That would take all
// of it, and the input would pass for empty.
func (s *fileSet) addInput(in *input) error {
	isDrained := slices.ContainsFunc(s.settings, func(info fs.FileInfo) bool {
		return info.Mode()&fs.ModeNamedPipe != 0 && outfile.SameFile(info, in.info)
	})
	if isDrained || in.file == os.Stdin && s.hasStdin {
		return errCarriesBoth(in.name)
	}
	s.guard.ProtectInput(in.info)
	return nil
}

// openOutput opens a destination. A regular file appears only at its commit.
func (s *fileSet) openOutput(to destination) (*output, error) {
	out, err := s.openTarget(outfile.Target{Path: to.path, Force: to.force, Mode: to.mode})
	if errors.Is(err, outfile.ErrMixed) {
		return nil, usagef("%w, and the two would mix; name a file for one of them", err)
	}
	if err == nil && to.ciphertext && out.terminal && !isRaw(out.file.InPlace) {
		return nil, usagef("refusing to write ciphertext to a terminal; use -o FILE, or redirect or pipe the output;\n%s", rawModeCure)
	}
	return out, err
}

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
