// Package outfile opens a command's outputs so that they harm nothing.
//
// A [Guard] knows the files that the command uses already, and decides how a
// path may be written. A regular file is a [File], which appears whole or not at
// all: the data goes to a temporary file in the same folder, which Commit
// renames. On Linux that file has no name until then, so not even a crash leaves
// it behind.
package outfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrMixed is the error for a second output that would go where the first does.
var ErrMixed = errors.New("another output of this command goes there")

// A Target says where an output goes.
type Target struct {
	Path  string      // empty or "-" for standard output
	Force bool        // replace a regular file
	Mode  fs.FileMode // of a new file; zero means 0666 less the umask

	// Live is for a log that others follow. It is written in place, as things happen.
	Live bool

	// OpenLate leaves the opening of a FIFO, which waits for a reader, to the first Write.
	OpenLate bool
}

// A Guard opens the outputs of one command. It keeps them off the files that
// the command reads, and off each other. The zero Guard is ready for use.
type Guard struct {
	inputs    []fs.FileInfo
	spare     []string
	hasStdout bool
}

// ProtectInput keeps outputs off a file that holds the command's data.
func (g *Guard) ProtectInput(info fs.FileInfo) { g.inputs = append(g.inputs, info) }

// Protect keeps outputs off another file that the command reads, such as a key.
func (g *Guard) Protect(path string) { g.spare = append(g.spare, path) }

// Open opens an output, or says why that would do harm.
func (g *Guard) Open(t Target) (*Output, error) {
	if t.Path == "" || t.Path == "-" {
		if g.hasStdout {
			return nil, ErrMixed
		}
		g.hasStdout = true
		defer g.Protect(os.Stdout.Name()) // which the shell may have sent to a file
		return g.openStandardOutput()
	}
	defer g.Protect(t.Path)
	old, err := os.Stat(t.Path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if err := g.checkHarmless(t.Path, old); err != nil {
		return nil, err
	}
	switch {
	case old == nil:
		return openRegular(t, nil)
	case old.IsDir():
		return nil, fmt.Errorf("%s: is a folder; name a file in it", t.Path)
	case t.Path == os.Stdout.Name():
		return g.openStandardOutput()
	case t.Path == os.Stderr.Name():
		return borrow(os.Stderr), nil
	case t.OpenLate && old.Mode()&fs.ModeNamedPipe != 0:
		return openLate(t.Path), nil
	case !old.Mode().IsRegular():
		return openInPlace(t.Path, 0)
	case !t.Force:
		return nil, fmt.Errorf("%s: already exists; choose another name, or replace it with --force", t.Path)
	}
	if t.Path, err = filepath.EvalSymlinks(t.Path); err != nil {
		return nil, err
	}
	return openRegular(t, old)
}

// checkHarmless refuses a file that the command reads or writes already.
// info is nil if the file does not exist.
func (g *Guard) checkHarmless(name string, info fs.FileInfo) error {
	if info != nil && !info.Mode().IsRegular() {
		return nil
	}
	for _, input := range g.inputs {
		if info != nil && os.SameFile(info, input) {
			return fmt.Errorf("%s: is also the input; write to another file", name)
		}
	}
	for _, path := range g.spare {
		other, err := os.Stat(path)
		if info != nil && err == nil && os.SameFile(info, other) || path != "" && absolute(path) == absolute(name) {
			return fmt.Errorf("%s: this command already uses that file for something else, such as the key; write to another file", name)
		}
	}
	return nil
}

func absolute(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

func (g *Guard) openStandardOutput() (*Output, error) {
	if info, err := os.Stdout.Stat(); err == nil {
		if err := g.checkHarmless("standard output", info); err != nil {
			return nil, err
		}
	}
	return borrow(os.Stdout), nil
}

// openRegular starts a regular file, in the place of old if that is not nil.
func openRegular(t Target, old fs.FileInfo) (*Output, error) {
	if t.Live {
		return openInPlace(t.Path, os.O_CREATE|os.O_TRUNC)
	}
	mode := cmp.Or(t.Mode, 0o666)
	if old != nil {
		mode = old.Mode().Perm()
	}
	file, err := Create(t.Path, mode, t.Force)
	if err != nil {
		return nil, err
	}
	return &Output{Writer: file, Pending: file, commit: file.Commit, discard: file.Discard}, nil
}
