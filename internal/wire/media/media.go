// Package media reads on past the sectors that a disk cannot read.
package media

import (
	"errors"
	"io"
	"slices"
)

// sectorSize is the smallest part of a disk that can fail.
const sectorSize = 512

// IsUnreadable reports whether an error means that the medium is bad in one
// place, as opposed to a file that is closed or a network that is down.
func IsUnreadable(err error) bool {
	return slices.ContainsFunc(mediumErrors, func(target error) bool { return errors.Is(err, target) })
}

// A ReaderAt gives zeros for the sectors that its source cannot read, so that
// all other bytes keep their offsets.
type ReaderAt struct {
	Source io.ReaderAt
	Size   int64
	// OnUnreadable is told of each such sector, each time that it is read.
	OnUnreadable func(offset, length int64)
}

// ReadAt fails only with an error that is not the medium's.
func (r *ReaderAt) ReadAt(p []byte, offset int64) (int, error) {
	want := p[:max(min(int64(len(p)), r.Size-offset), 0)]
	n, err := r.Source.ReadAt(want, offset)
	if IsUnreadable(err) {
		n, err = r.bySector(want, n, offset)
	}
	if err == nil && n < len(p) {
		err = io.EOF
	}
	return n, err
}

func (r *ReaderAt) bySector(p []byte, n int, offset int64) (int, error) {
	for n < len(p) {
		at := offset + int64(n)
		sector := p[n:min(len(p), n+sectorSize-int(at%sectorSize))]
		got, err := r.Source.ReadAt(sector, at)
		if IsUnreadable(err) {
			clear(sector)
			r.OnUnreadable(at, int64(len(sector)))
		} else if got < len(sector) {
			return n + got, err
		}
		n += len(sector)
	}
	return n, nil
}

// A File is a source that can be read at any offset.
type File interface {
	io.ReaderAt
	io.Seeker
}

// Extent returns where a File stands and where it ends, and leaves it where it
// stands. Unlike Stat, it knows the size of a block device.
func Extent(f io.Seeker) (at, end int64, err error) {
	if at, err = f.Seek(0, io.SeekCurrent); err != nil {
		return 0, 0, err
	}
	if end, err = f.Seek(0, io.SeekEnd); err != nil {
		return 0, 0, err
	}
	_, err = f.Seek(at, io.SeekStart)
	return at, end, err
}

// ReadPast takes over a Read of f that has failed with readErr, and moves f past
// what it gives. Its offsets count from where f stood. If the medium is not at
// fault, it returns readErr.
func ReadPast(f File, p []byte, readErr error, onUnreadable func(offset, length int64)) (int, error) {
	if !IsUnreadable(readErr) {
		return 0, readErr
	}
	at, end, err := Extent(f)
	if err != nil || at >= end {
		return 0, readErr
	}
	r := ReaderAt{f, end, func(offset, length int64) { onUnreadable(offset-at, length) }}
	n, err := r.bySector(p[:min(int64(len(p)), end-at)], 0, at)
	if _, seekErr := f.Seek(at+int64(n), io.SeekStart); seekErr != nil {
		return n, seekErr
	}
	return n, err
}
