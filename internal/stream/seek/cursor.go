package seek

import (
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
)

// A Cursor gives the frames in one stretch of a file, in the file's order.
type Cursor struct {
	// ReadAhead keeps other cores busy, and may read what is not needed.
	ReadAhead bool

	scanner frame.Scanner
	stretch growingReader
	err     error // held back until the frames before it are given out
}

// NewCursor returns a Cursor over the bytes [from, to). The scanner must have been Reset.
func NewCursor(scanner frame.Scanner, file io.ReaderAt, from, to int64) *Cursor {
	return &Cursor{scanner: scanner, stretch: growingReader{file: file, from: from, to: to, at: from}}
}

// Next returns the next frame, or io.EOF at the end of the stretch.
func (c *Cursor) Next() (frame.Frame, error) {
	for {
		for c.ReadAhead && c.err == nil && c.scanner.WantsMore() {
			_, c.err = c.scanner.Fill(&c.stretch)
		}
		if f, ok := c.scanner.Next(); ok {
			return f, nil
		}
		if c.err != nil {
			return frame.Frame{}, c.err
		}
		_, c.err = c.scanner.Fill(&c.stretch)
	}
}

// firstRead is about a frame.
const firstRead = 4 << 10

// A growingReader reads a stretch of a file in steps that grow with what it has
// read, so that a search for one frame reads little more than that frame.
type growingReader struct {
	file         io.ReaderAt
	from, to, at int64
}

func (r *growingReader) Read(p []byte) (int, error) {
	if r.at >= r.to {
		return 0, io.EOF
	}
	step := max((r.at-r.from)/2, firstRead)
	n, err := r.file.ReadAt(p[:min(int64(len(p)), r.to-r.at, step)], r.at)
	r.at += int64(n)
	return n, err
}
