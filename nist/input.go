package nist

import (
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/text"
)

// A paddedReader is an input whose length need not be a whole number of bytes,
// such as the text that package bitfile reads.
type paddedReader interface {
	io.Reader
	// Padding returns how many low bits of the last byte are not data. It
	// returns 0 until Read has delivered that byte.
	Padding() int
}

// A ShortInputError says that the input ended too soon.
type ShortInputError struct {
	Have, Need int64 // in bits
}

func (e *ShortInputError) Error() string {
	return fmt.Sprintf("nist: the input holds %s, but %s are needed", text.Counted(e.Have, "bit"), text.FormatCount(e.Need))
}

// A chunk holds one sequence as it was read: it begins skip bits into data.
type chunk struct {
	data []byte
	skip int
}

// A sequenceReader cuts a stream into sequences, and drops no bits between them.
type sequenceReader struct {
	r        io.Reader
	bytes    int64 // read so far
	used     int64 // bits handed out
	lastByte byte
}

// next reads n bits into c, and reports whether there were that many.
func (s *sequenceReader) next(c *chunk, n int) (bool, error) {
	c.skip = int(s.used % 8)
	size := (c.skip + n + 7) / 8
	if cap(c.data) < size {
		c.data = make([]byte, size+1)
	}
	c.data = c.data[:size]
	filled := 0
	if c.skip > 0 {
		c.data[0], filled = s.lastByte, 1
	}
	// io.ReadFull would not do here. It reports the end of the input as
	// io.ErrUnexpectedEOF, which a failing reader may also return.
	for filled < size {
		got, err := s.r.Read(c.data[filled:])
		filled += got
		s.bytes += int64(got)
		if err == io.EOF {
			break
		}
		if err != nil {
			return false, err
		}
	}
	c.data = c.data[:filled]
	if s.bitsRead() < s.used+int64(n) {
		return false, nil
	}
	s.used += int64(n)
	s.lastByte = c.data[size-1]
	return true, nil
}

func (s *sequenceReader) bitsRead() int64 {
	if p, ok := s.r.(paddedReader); ok {
		return 8*s.bytes - int64(p.Padding())
	}
	return 8 * s.bytes
}
