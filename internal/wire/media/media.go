// Package media reads what streams are stored on: a disk with bad sectors, a raw
// disk that is read in whole sectors only, and a tape.
package media

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
)

// IsUnreadable reports whether an error means that the medium is bad in one
// place, as opposed to a file that is closed or a network that is down.
func IsUnreadable(err error) bool {
	return slices.ContainsFunc(mediumErrors, func(target error) bool { return errors.Is(err, target) })
}

// IsStored reports whether r holds stored data, as opposed to a live feed whose
// Read may wait for a sender. A wrapper can answer that with a method of the same name.
func IsStored(r io.Reader) bool {
	switch r := r.(type) {
	case *bytes.Reader, *bytes.Buffer, *strings.Reader, *io.SectionReader, *rawDisk:
		return true
	case interface{ IsStored() bool }:
		return r.IsStored()
	case *io.LimitedReader:
		return IsStored(r.R)
	case interface{ Stat() (fs.FileInfo, error) }:
		info, err := r.Stat()
		if err != nil {
			return false
		}
		isBlockDevice := info.Mode().Type() == fs.ModeDevice
		// The kernel's live feeds pose as regular files of size 0.
		return isBlockDevice || info.Mode().IsRegular() && info.Size() > 0
	}
	return false
}

// A File is a source that can also be read at any offset.
type File interface {
	io.Reader
	io.ReaderAt
	io.Seeker
}

// Rest returns the part of a File that lies after its position, and leaves that
// position as it is. It seeks to find the end, since Stat does not know the size
// of a block device.
func Rest(file File) (*io.SectionReader, error) {
	at, err := file.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil, err
	}
	end, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return nil, err
	}
	if _, err := file.Seek(at, io.SeekStart); err != nil {
		return nil, err
	}
	return io.NewSectionReader(file, at, max(end-at, 0)), nil
}
