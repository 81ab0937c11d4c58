// Package folder is the receiving folder. It decides where a received name goes,
// writes nothing outside itself, and loses nothing that is in it.
//
// A file grows as a [Part] in the hidden folder. A [Delivery] gives it its name once
// it is whole and synced.
package folder

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/sssc/sssc/internal/text"
)

// Hidden is the name of the folder that holds whatever is not whole yet.
const Hidden = ".sssc-partial"

// lockName is the file in the hidden folder that a running receiver holds a lock on.
const lockName = "lock"

var errInUse = errors.New("another receiver is using this folder")

// Options are the settings of a Folder.
type Options struct {
	Force    bool  // replace a file that differs
	KeepFree int64 // bytes of the disk to leave unused
}

// A Folder is an open receiving folder. Only one is open on a folder at a time.
type Folder struct {
	// State is the hidden folder, in which a receiver may keep files of its own.
	State *os.Root

	// FreeSpace returns the bytes that are free on the disk. Tests replace it.
	FreeSpace func() (int64, error)

	opts       Options
	root       *os.Root
	hiddenInfo fs.FileInfo
	lock       *os.File
}

// Open opens a folder, which it makes if need be.
func Open(path string, opts Options) (*Folder, error) {
	if err := os.MkdirAll(path, 0o777); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(path)
	if err != nil {
		return nil, err
	}
	f := &Folder{opts: opts, root: root}
	f.FreeSpace = func() (int64, error) { return freeSpace(f.lock) }
	if err := f.openHidden(); err != nil {
		root.Close()
		return nil, fmt.Errorf("%s: %w", text.Quote(path), err)
	}
	return f, nil
}

func (f *Folder) openHidden() error {
	if err := f.root.Mkdir(Hidden, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	info, err := f.root.Lstat(Hidden)
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return fmt.Errorf("%s in it is not a folder; move that away", Hidden)
	}
	if info.Mode().Perm() != 0o700 {
		if err := f.root.Chmod(Hidden, 0o700); err != nil && !lacksModes(err) {
			return err
		}
	}
	f.hiddenInfo = info
	f.State, err = f.root.OpenRoot(Hidden)
	if err != nil {
		return err
	}
	f.lock, err = takeLock(f.State)
	if err != nil {
		f.State.Close()
	}
	return err
}

func takeLock(hidden *os.Root) (*os.File, error) {
	file, err := hidden.OpenFile(lockName, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if isLockedElsewhere(file) {
		file.Close()
		return nil, errInUse
	}
	// A receiver that is just ending removes the file, and then the lock guards nothing.
	if _, err := hidden.Lstat(lockName); err != nil {
		file.Close()
		return nil, errInUse
	}
	return file, nil
}

// Close lets go of the folder, and removes the hidden one if nothing is kept there.
func (f *Folder) Close() error {
	names, err := f.StateNames()
	isEmpty := err == nil && len(names) == 1
	if isEmpty {
		f.State.Remove(lockName)
	}
	f.lock.Close()
	f.State.Close()
	if isEmpty {
		f.root.Remove(Hidden)
	}
	return f.root.Close()
}

// StateNames returns the names of the files in the hidden folder.
func (f *Folder) StateNames() ([]string, error) {
	dir, err := f.State.Open(".")
	if err != nil {
		return nil, err
	}
	defer dir.Close()
	return dir.Readdirnames(-1)
}

// SaveState replaces a small file in the hidden folder. A crash leaves the old
// contents or the new.
func (f *Folder) SaveState(name string, contents []byte) error {
	file, err := f.State.OpenFile(name+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(contents)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return f.State.Rename(name+".new", name)
}

// CheckRoom says if the disk cannot take so many more bytes. If the system does not
// tell how much is free, the writes themselves will show it.
func (f *Folder) CheckRoom(size int64) error {
	free, err := f.FreeSpace()
	if err != nil || size == 0 || size <= free-f.opts.KeepFree {
		return nil
	}
	err = fmt.Errorf("the receiver's disk is too full: this needs %s, and %s is free", text.FormatSize(size), text.FormatSize(free))
	if size <= free {
		return fmt.Errorf("%w, but %s must stay free", err, text.FormatSize(f.opts.KeepFree))
	}
	return err
}

// Forces reports whether the folder replaces files that differ.
func (f *Folder) Forces() bool { return f.opts.Force }
