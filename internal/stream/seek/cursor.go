package seek

import (
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
)

// A Scanner is the part of a frame.Scanner that a Cursor needs.
type Scanner interface {
	Fill(io.Reader) (int, error)
	WantsMore() bool
	Next() (frame.Frame, bool)
}

// A Cursor gives the frames in one stretch of a file, in order.
type Cursor struct {
	// ReadAhead keeps other cores busy, and may read what is not needed.
	ReadAhead bool

	scanner  Scanner
	file     io.ReaderAt
	from, to int64
	at       int64
	err      error
}

// firstRead is about a frame. Reads grow from there with what has been read.
const firstRead = 4 << 10

// NewCursor returns a Cursor over [from, to). The scanner must have been Reset.
func NewCursor(scanner Scanner, file io.ReaderAt, from, to int64) *Cursor {
	return &Cursor{scanner: scanner, file: file, from: from, to: to, at: from}
}

// Next returns the next frame, or io.EOF at the end of the stretch.
func (c *Cursor) Next() (frame.Frame, error) {
	for {
		for c.ReadAhead && c.err == nil && c.scanner.WantsMore() {
			_, c.err = c.scanner.Fill((*cursorReader)(c))
		}
		if f, ok := c.scanner.Next(); ok {
			return f, nil
		}
		if c.err != nil {
			return frame.Frame{}, c.err
		}
		_, c.err = c.scanner.Fill((*cursorReader)(c))
	}
}

type cursorReader Cursor

func (c *cursorReader) Read(p []byte) (int, error) {
	if c.at >= c.to {
		return 0, io.EOF
	}
	n, err := c.file.ReadAt(p[:min(int64(len(p)), c.to-c.at, max((c.at-c.from)/2, firstRead))], c.at)
	c.at += int64(n)
	return n, err
}
