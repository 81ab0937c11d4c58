// Package bitfile reads a stream of bits that was saved as binary, as a text of
// 0s and 1s, or as hex.
//
// Open looks at the start of the stream (detect.go), settles the format and how
// many title lines there are, and refuses what it would have to guess at
// (mistakes.go). A scanner (scanner.go) then packs the digits as they arrive.
package bitfile

import (
	"bytes"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/text"
)

// A Format is a way to write bits down.
type Format string

const (
	Auto   Format = "auto"
	Binary Format = "binary"
	ASCII  Format = "ascii"
	Hex    Format = "hex"
)

// Description names a format in a sentence.
func (f Format) Description() string {
	switch f {
	case ASCII:
		return "a text of 0s and 1s"
	case Hex:
		return "hex text"
	}
	return string(f)
}

func (f Format) base() byte {
	if f == Hex {
		return 16
	}
	return 2
}

// headSize is how much of a stream decides its format.
const headSize = 8 << 10

// A Reader delivers bits packed in bytes, the first in the most significant place.
type Reader struct {
	io.Reader
	Format     Format // never Auto
	TitleLines int    // skipped before the digits
	Warning    string // why Format is probably wrong, if it is

	scanner *scanner
}

// A SyntaxError says why the input cannot be read as bits, and what to do.
type SyntaxError struct{ message string }

func (e *SyntaxError) Error() string { return e.message }

func syntaxErrorf(format string, args ...any) error {
	return &SyntaxError{fmt.Sprintf(format, args...)}
}

// Open reads the start of r, and returns a Reader of all its bits.
func Open(r io.Reader, format Format) (*Reader, error) { return open(r, format, headSize) }

func open(r io.Reader, format Format, headSize int) (*Reader, error) {
	var head bytes.Buffer
	if _, err := head.ReadFrom(io.LimitReader(r, int64(headSize))); err != nil {
		return nil, err
	}
	whole, ended := io.Reader(bytes.NewReader(head.Bytes())), head.Len() < headSize
	if !ended {
		whole = io.MultiReader(whole, r)
	}

	layout, err := newSample(head.Bytes(), ended).settle(format)
	if err != nil {
		return nil, err
	}
	reader := &Reader{Reader: whole, Format: layout.format, TitleLines: layout.title.lines, Warning: layout.warning}
	if layout.format != Binary {
		decoded := text.NewReader(head.Bytes(), whole)
		if _, err := io.CopyN(io.Discard, decoded, int64(layout.title.size)); err != nil {
			return nil, err
		}
		reader.scanner = newScanner(decoded, layout.format, layout.title.lines+1)
		reader.Reader = reader.scanner
	}
	return reader, nil
}

// Padding returns how many zero bits fill up the last byte, once that byte has been read.
func (r *Reader) Padding() int {
	if r.scanner == nil {
		return 0
	}
	return r.scanner.padding
}
