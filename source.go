package sssc

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"net/netip"
	"strings"
	"time"

	"github.com/sssc/sssc/internal/wire/media"
)

// maxEmptyReads is how often a source may return nothing, and no error, in a row.
const maxEmptyReads = 100

// A buffer takes wire bytes straight from a source.
type buffer interface {
	Fill(io.Reader) (int, error)
	// WantsMore reports whether more wire now would keep other cores busy.
	WantsMore() bool
}

// A source is a Reader's input.
type source struct {
	reader io.Reader
	stored bool  // see neverWaits
	count  int64 // how much has been read
	err    error // held back until what came before it is given out

	skipUnreadable bool
	unreadable     unreadableRanges

	// A Read that has a time limit runs on a goroutine of its own, and may
	// outlast that limit.
	pending chan timedRead // or nil
	arrived timedRead
	scratch []byte
}

type timedRead struct {
	data []byte
	err  error
}

// Read is for the decoder's Fill.
func (s *source) Read(p []byte) (n int, err error) {
	if len(s.arrived.data) > 0 || s.arrived.err != nil {
		n = copy(p, s.arrived.data)
		if s.arrived.data = s.arrived.data[n:]; len(s.arrived.data) == 0 {
			err, s.arrived.err = s.arrived.err, nil
		}
	} else {
		n, err = s.reader.Read(p)
	}
	if file, ok := s.reader.(media.File); ok && s.skipUnreadable && media.IsUnreadable(err) {
		if n == 0 {
			n, err = media.ReadPast(file, p, err, func(offset, length int64) { s.unreadable.add(s.count+offset, length) })
		} else { // the next Read fails again
			err = nil
		}
	}
	s.count += int64(n)
	return n, err
}

func (s *source) read(to buffer) {
	for range maxEmptyReads {
		if n, err := to.Fill(s); n > 0 || err != nil {
			s.err = err
			return
		}
	}
	s.err = io.ErrNoProgress
}

// await reports whether the source has something within a time limit, of which
// 0 means none. If so, the next read takes it.
func (s *source) await(limit time.Duration) bool {
	_, hasDatagrams := s.reader.(interface {
		ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	})
	needsLimit := limit > 0 || s.pending != nil
	if s.stored || len(s.arrived.data) > 0 || !needsLimit && !hasDatagrams {
		return true
	}
	if s.scratch == nil {
		s.scratch = make([]byte, readSize)
	}
	if !needsLimit { // a decoder may have less room than a datagram needs
		n, err := s.reader.Read(s.scratch)
		s.arrived = timedRead{s.scratch[:n], err}
		return true
	}
	if s.pending == nil {
		s.pending = make(chan timedRead, 1)
		go readSome(s.reader, s.scratch, s.pending)
	}
	var timeout <-chan time.Time
	if limit > 0 {
		timer := time.NewTimer(limit)
		defer timer.Stop()
		timeout = timer.C
	}
	select {
	case s.arrived = <-s.pending:
		s.pending = nil
		return true
	case <-timeout:
		return false
	}
}

func readSome(r io.Reader, p []byte, result chan<- timedRead) {
	for range maxEmptyReads {
		if n, err := r.Read(p); n > 0 || err != nil {
			result <- timedRead{p[:n], err}
			return
		}
	}
	result <- timedRead{err: io.ErrNoProgress}
}

// readAhead overlaps reading with decryption, where that cannot hold up
// plaintext that is ready.
func (s *source) readAhead(to buffer) {
	for s.stored && s.err == nil && to.WantsMore() {
		s.read(to)
	}
}

// rewind goes back to where the source began, and reports whether it could.
func (s *source) rewind() bool {
	seeker, ok := s.reader.(io.Seeker)
	if !ok || !s.stored || s.err != nil && !errors.Is(s.err, io.EOF) {
		return false
	}
	if _, err := seeker.Seek(-s.count, io.SeekCurrent); err != nil {
		return false
	}
	s.count = 0
	s.err = nil
	s.unreadable = nil
	return true
}

// neverWaits reports whether r holds stored data, as opposed to a live feed
// whose Read may wait for a sender.
func neverWaits(r io.Reader) bool {
	switch r := r.(type) {
	case *bytes.Reader, *bytes.Buffer, *strings.Reader, *io.SectionReader:
		return true
	case *io.LimitedReader:
		return neverWaits(r.R)
	case interface{ Stat() (fs.FileInfo, error) }:
		info, err := r.Stat()
		if err != nil {
			return false
		}
		isDisk := info.Mode()&(fs.ModeDevice|fs.ModeCharDevice) == fs.ModeDevice
		// The kernel's live feeds pose as regular files of size 0.
		return isDisk || info.Mode().IsRegular() && info.Size() > 0
	}
	return false
}

// unreadableRanges are the bad sectors that are not reported yet, in order.
type unreadableRanges []Event

func (u *unreadableRanges) add(offset, length int64) {
	if n := len(*u); n > 0 {
		if last := &(*u)[n-1]; offset >= last.WireOffset && offset <= last.WireOffset+last.Length {
			last.Length = max(last.Length, offset+length-last.WireOffset)
			return
		}
	}
	*u = append(*u, Event{Kind: EventUnreadable, WireOffset: offset, Length: length})
}

// maxUnreported bounds the ranges that wait for a frame to verify behind them.
const maxUnreported = 4096

// takeBefore returns the ranges that end by an offset of the wire.
func (u *unreadableRanges) takeBefore(offset int64) []Event {
	n := max(len(*u)-maxUnreported, 0)
	for n < len(*u) && (*u)[n].WireOffset+(*u)[n].Length <= offset {
		n++
	}
	taken := (*u)[:n]
	*u = (*u)[n:]
	return taken
}
