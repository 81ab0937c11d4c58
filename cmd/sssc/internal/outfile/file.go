package outfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/natefinch/atomic"
)

// A File is a file in the making. Discard is safe to call from any goroutine.
type File struct {
	file    *os.File
	path    string
	replace bool

	mu        sync.Mutex
	temporary string // empty while the file has no name
}

// Create starts the file at path. Unless replace is set, Commit fails with
// fs.ErrExist if something has that name by then.
func Create(path string, mode fs.FileMode, replace bool) (*File, error) {
	if file, err := createUnnamed(filepath.Dir(path), mode); err == nil {
		return &File{file: file, path: path, replace: replace}, nil
	}
	return createNamed(path, mode, replace)
}

func createNamed(path string, mode fs.FileMode, replace bool) (*File, error) {
	f := &File{path: path, replace: replace, temporary: temporaryName(path)}
	var err error
	if f.file, err = os.OpenFile(f.temporary, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode); err != nil {
		return nil, f.blame(err)
	}
	return f, nil
}

func temporaryName(path string) string {
	return filepath.Join(filepath.Dir(path), ".sssc-"+rand.Text()[:12]+".tmp")
}

// Named reports whether the file would outlive the process without Discard.
func (f *File) Named() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.temporary != ""
}

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.blame(err)
}

// Commit gives the file its name. It closes the file even if it fails.
func (f *File) Commit() error {
	defer f.Discard()
	if err := f.file.Sync(); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return f.blame(err)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.blame(f.rename())
}

func (f *File) rename() error {
	if f.temporary == "" {
		name := temporaryName(f.path)
		if err := linkUnnamed(f.file, name); err != nil {
			return err
		}
		f.temporary = name
	}
	if err := f.file.Close(); err != nil {
		return err
	}
	if !f.replace {
		// Unlike a rename, a link refuses a name that is taken.
		if err := os.Link(f.temporary, f.path); err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
		// This file system has no links, so the best we can do is look first.
		if _, err := os.Lstat(f.path); err == nil {
			return fs.ErrExist
		}
	}
	return atomic.ReplaceFile(f.temporary, f.path)
}

// Discard drops what was written. After Commit it does nothing.
func (f *File) Discard() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.file.Close()
	if f.temporary != "" {
		os.Remove(f.temporary)
		f.temporary = ""
	}
}

// blame makes an error name the file that the user asked for.
func (f *File) blame(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	return &fs.PathError{Op: "write", Path: f.path, Err: err}
}
