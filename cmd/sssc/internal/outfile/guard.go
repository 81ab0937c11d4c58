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
	"slices"

	"github.com/sssc/sssc/internal/text"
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

	// Append is for a Live log, and keeps the lines that its file holds.
	Append bool

	// OpenLate leaves the opening of a FIFO, which waits for a reader, to the first Write.
	OpenLate bool
}

// A Guard opens the outputs of one command. It keeps them off the files that
// the command reads, and off each other. It compares files by identity, so
// links and names such as /dev/fd/1 change nothing. The zero Guard is ready for use.
type Guard struct {
	inputs    []fs.FileInfo
	settings  []fs.FileInfo
	outputs   []place
	hasStdout bool
}

// ProtectInput keeps outputs off a file that holds the command's data.
func (g *Guard) ProtectInput(info fs.FileInfo) { g.inputs = append(g.inputs, info) }

// Protect keeps outputs off another file that the command reads, such as a key.
func (g *Guard) Protect(info fs.FileInfo) { g.settings = append(g.settings, info) }

// Open opens an output, or says why that would do harm.
func (g *Guard) Open(t Target) (*Output, error) {
	if t.Path == "" || t.Path == "-" {
		return g.openStandardOutput()
	}
	p, err := locate(t.Path, t.Live)
	if err != nil {
		return nil, err
	}
	if err := g.claim(text.Quote(t.Path), p); err != nil {
		return nil, err
	}
	if p.file != nil {
		return openExisting(t, p.file)
	}
	if target, err := os.Readlink(t.Path); err == nil && !t.Force && !t.Live {
		return nil, fmt.Errorf("%s: is a symbolic link to %s, which does not exist; choose another name, or replace the link with --force",
			text.Quote(t.Path), text.Quote(target))
	}
	return openRegular(t, nil)
}

func (g *Guard) openStandardOutput() (*Output, error) {
	if g.hasStdout {
		return nil, fmt.Errorf("standard output: %w", ErrMixed)
	}
	g.hasStdout = true
	if info, err := os.Stdout.Stat(); err == nil {
		if err := g.claim("standard output", place{file: info}); err != nil {
			return nil, err
		}
	}
	return borrow(os.Stdout), nil
}

// claim notes an output's place, unless the command reads or writes there already.
func (g *Guard) claim(name string, p place) error {
	isRead := func(info fs.FileInfo) bool { return SameFile(p.file, info) && !isTwoWay(info) }
	isWritten := slices.ContainsFunc(g.outputs, p.is) && !isShareable(p.file)
	switch {
	case slices.ContainsFunc(g.inputs, isRead):
		return fmt.Errorf("%s: is also the input; write to another file", name)
	case isWritten && p.file != nil && !p.file.Mode().IsRegular():
		return fmt.Errorf("%s: %w", name, ErrMixed)
	case isWritten || slices.ContainsFunc(g.settings, isRead):
		return fmt.Errorf("%s: this command already uses that file for something else, such as the key; write to another file", name)
	}
	g.outputs = append(g.outputs, p)
	return nil
}

func openExisting(t Target, old fs.FileInfo) (*Output, error) {
	if old.IsDir() {
		return nil, fmt.Errorf("%s: is a folder; name a file in it", text.Quote(t.Path))
	}
	// A file that the shell opened is written where the shell left off. Opening
	// it afresh would wipe a log that the user is appending to.
	isRegular := old.Mode().IsRegular()
	number, isDescriptor := descriptorNamed(t.Path)
	if stream := standardStream(old); stream != nil && (isDescriptor || !isRegular || t.Force || t.Append) {
		return borrow(stream), nil
	}
	switch {
	case isDescriptor && isRegular:
		file, err := duplicate(number, t.Path)
		if err != nil {
			return nil, err
		}
		return own(file), nil
	case t.OpenLate && old.Mode()&fs.ModeNamedPipe != 0:
		return openLate(t.Path), nil
	case !isRegular:
		return openInPlace(t.Path, 0)
	case t.Live && !t.Force && !t.Append:
		return nil, fmt.Errorf("%s: already exists; choose another name, add to it with --append, or replace it with --force", text.Quote(t.Path))
	case !t.Force && !t.Append:
		return nil, fmt.Errorf("%s: already exists; choose another name, or replace it with --force", text.Quote(t.Path))
	}
	var err error
	t.Path, err = filepath.EvalSymlinks(t.Path)
	if err != nil {
		return nil, err
	}
	return openRegular(t, old)
}

// openRegular starts a regular file, in the place of old if that is not nil.
func openRegular(t Target, old fs.FileInfo) (*Output, error) {
	if t.Append {
		return openAtEnd(t.Path)
	}
	if t.Live {
		return openInPlace(t.Path, os.O_CREATE|os.O_TRUNC)
	}
	var file *File
	var err error
	if old != nil {
		file, err = Replace(t.Path, old)
	} else {
		file, err = Create(t.Path, cmp.Or(t.Mode, 0o666), t.Force)
	}
	if err != nil {
		return nil, err
	}
	return &Output{Writer: file, Pending: file, commit: file.Commit, discard: file.Discard}, nil
}
