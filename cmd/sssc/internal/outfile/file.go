package outfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/natefinch/atomic"

	"github.com/sssc/sssc/internal/text"
)

// A File is a file in the making. Discard is safe to call from any goroutine.
type File struct {
	file    *os.File
	path    string
	replace bool
	mode    fs.FileMode // for Commit to set, if not zero

	// Warning says what Replace could not keep of the old file, if anything.
	Warning string

	mu        sync.Mutex
	temporary string // empty while the file has no name
}

// Create starts the file at path. Unless replace is set, Commit fails with
// fs.ErrExist if something has that name by then.
func Create(path string, mode fs.FileMode, replace bool) (*File, error) {
	if file, err := createUnnamed(folderOf(path), mode); err == nil {
		return &File{file: file, path: path, replace: replace}, nil
	}
	return createNamed(path, mode, replace)
}

// Replace starts a file that takes the place of old, with its owner and
// permissions as far as this user may give them.
func Replace(path string, old fs.FileInfo) (*File, error) {
	// Nobody else may open the file before it has the old one's group.
	f, err := Create(path, old.Mode().Perm()&0o700, true)
	if err != nil {
		return nil, err
	}
	if err := f.inherit(old); err != nil {
		f.Discard()
		return nil, f.blame(err)
	}
	return f, nil
}

func createNamed(path string, mode fs.FileMode, replace bool) (*File, error) {
	f := &File{path: path, replace: replace, temporary: temporaryName(path)}
	var err error
	f.file, err = os.OpenFile(f.temporary, os.O_RDWR|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return nil, f.blame(err)
	}
	return f, nil
}

func temporaryName(path string) string {
	return folderOf(path) + ".sssc-" + rand.Text()[:12] + ".tmp"
}

// Named reports whether the file would outlive the process without Discard.
func (f *File) Named() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.temporary != ""
}

// Stat describes the file as the file system made it, which may ignore the mode.
func (f *File) Stat() (fs.FileInfo, error) { return f.file.Stat() }

func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.blame(err)
}

// WriteAt writes at an offset, and does not move the place at which Write goes on.
func (f *File) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.file.WriteAt(p, offset)
	return n, f.blame(err)
}

// ReadAt reads back what has been written.
func (f *File) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.file.ReadAt(p, offset)
	if err == io.EOF {
		return n, err
	}
	return n, f.blame(err)
}

// Sync returns once the data is on the disk. After that, little can make Commit fail.
func (f *File) Sync() error { return f.blame(Sync(f.file)) }

// Commit gives the file its name, and returns once the data and the name would both
// outlast a power cut. It closes the file even if it fails.
func (f *File) Commit() error {
	defer f.Discard()
	// The mode is set only now, because a write would clear a set-user-ID bit. An error
	// is ignored: Chmod fails only where files have no mode of their own, as on FAT.
	if f.mode != 0 {
		f.file.Chmod(f.mode)
	}
	if err := f.Sync(); err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.rename(); err != nil {
		return f.blame(err)
	}
	f.removeTemporary()
	if err := syncFolder(folderOf(f.path)); err != nil {
		return fmt.Errorf("%s is written, but may not outlast a power cut: %w", text.Quote(f.path), err)
	}
	return nil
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
	f.removeTemporary()
}

func (f *File) removeTemporary() {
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
