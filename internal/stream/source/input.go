package source

import (
	"io"
	"net/netip"
	"os"

	"github.com/sssc/sssc/internal/wire/media"
)

// An Input is a wire, with all that is known about how it can be read.
type Input struct {
	io.Reader

	// Stored says that Read never waits for a sender.
	Stored bool

	// Datagrams says that a Read loses whatever part of a datagram it has no room for.
	Datagrams bool

	// Disk is the same wire at any offset, or nil. Rewind, if not nil, moves Reader
	// back to offset 0.
	Disk   *media.Disk
	Rewind func() error

	// Unreadable collects the bad sectors for which Reader has given zeros. It may be nil.
	Unreadable *media.Log

	// An earlier search may have gone over the wire. Missing is how many of its first
	// bytes Reader no longer has. No frame, nor any envelope, begins before Searched.
	Missing, Searched int64
}

// NewInput finds out how src can be read. The caller may know that it is stored
// where its type does not show that. An *Input is returned as it is, which is how
// package armor hands over what it has learned.
func NewInput(src io.Reader, stored, skipUnreadable bool) *Input {
	if in, ok := src.(*Input); ok {
		return in
	}
	if file, ok := src.(*os.File); ok {
		src = media.Adapt(file)
	}
	in := &Input{Reader: src, Stored: stored || media.IsStored(src)}
	_, in.Datagrams = src.(interface {
		ReadFromUDPAddrPort([]byte) (int, netip.AddrPort, error)
	})
	file, isFile := src.(media.File)
	if isFile && (in.Stored || skipUnreadable) {
		in.useFile(file, skipUnreadable)
	} else if seeker, ok := src.(io.Seeker); ok && in.Stored {
		in.Rewind = Rewinder(seeker)
	}
	return in
}

func (in *Input) useFile(file media.File, skipUnreadable bool) {
	rest, err := media.Rest(file)
	if err != nil {
		// A pipe has a file's methods, and they fail.
		return
	}
	disk := media.NewDisk(rest, skipUnreadable)
	in.Unreadable = new(media.Log)
	sequential := media.NewSequential(file, disk, in.Unreadable)
	in.Reader = sequential
	if in.Stored {
		in.Disk = disk
		in.Rewind = sequential.Rewind
	}
}

// Rewinder returns a function that seeks back to the present position, or nil.
func Rewinder(seeker io.Seeker) func() error {
	start, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	return func() error {
		_, err := seeker.Seek(start, io.SeekStart)
		return err
	}
}

// maxEmptyReads is how often in a row a reader may return neither bytes nor an error.
const maxEmptyReads = 100

// ReadSome is a Read that gives bytes or an error, and never neither.
func ReadSome(r io.Reader, p []byte) (int, error) {
	for range maxEmptyReads {
		n, err := r.Read(p)
		if n > 0 || err != nil {
			return n, err
		}
	}
	return 0, io.ErrNoProgress
}

// without returns the input less its next bytes. Those are still read, so that a
// pipe gets past them and a disk's bad sectors are found.
func (in *Input) without(length int64) *Input {
	if length == 0 {
		return in
	}
	return &Input{Reader: &discarder{in.Reader, length}, Stored: in.Stored, Datagrams: in.Datagrams}
}

type discarder struct {
	source io.Reader
	left   int64
}

func (d *discarder) Read(p []byte) (int, error) {
	if d.left > 0 {
		n, err := io.CopyN(io.Discard, d.source, d.left)
		d.left -= n
		if err != nil {
			return 0, err
		}
	}
	return d.source.Read(p)
}
