package sssc

import (
	"bytes"
	"io"
	"io/fs"
	"strings"
)

// maxEmptyReads is how often a source may return nothing, and no error, in a row.
const maxEmptyReads = 100

// A buffer takes wire bytes straight from a source.
type buffer interface {
	Fill(io.Reader) (int, error)
	// WantsMore reports whether more wire now would keep other cores busy.
	WantsMore() bool
}

// A source is a Reader's input. It is read on the caller's goroutine alone, so
// nothing is left waiting on it when the Reader is abandoned.
type source struct {
	io.Reader
	stored bool  // see neverWaits
	err    error // held back until what came before it is given out
}

func (s *source) read(to buffer) {
	for range maxEmptyReads {
		if n, err := to.Fill(s.Reader); n > 0 || err != nil {
			s.err = err
			return
		}
	}
	s.err = io.ErrNoProgress
}

// readAhead overlaps reading with decryption, where that cannot hold up
// plaintext that is ready.
func (s *source) readAhead(to buffer) {
	for s.stored && s.err == nil && to.WantsMore() {
		s.read(to)
	}
}

// neverWaits reports whether r holds stored data, as opposed to a live feed
// whose Read may wait for a sender.
func neverWaits(r io.Reader) bool {
	switch r := r.(type) {
	case *bytes.Reader, *bytes.Buffer, *strings.Reader, *io.SectionReader:
		return true
	case interface{ Stat() (fs.FileInfo, error) }:
		// The kernel's live feeds pose as regular files of size 0.
		info, err := r.Stat()
		return err == nil && info.Mode().IsRegular() && info.Size() > 0
	}
	return false
}
