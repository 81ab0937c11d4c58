// Package bitfile reads a stream of bits that was saved as binary, as a text of
// 0s and 1s, as hex, or as numbers.
//
// Open looks at the start of the stream (detect.go), settles the format and how
// many title lines there are, and refuses what it would have to guess at
// (mistakes.go). A scanner (scanner.go) then packs the digits as they arrive.
//
// Numbers come from text (numbertext.go) or from binary (binary.go). A survey of
// the first ones (survey.go) decides how they become bits (values.go).
//
// A chosen column of a table (table.go, header.go) is first made a text of its
// own (column.go), which is then read like any other.
package bitfile

import (
	"bytes"
	"cmp"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/text"
)

// A Format is a way to write bits down.
type Format string

const (
	Auto    Format = "auto"
	Binary  Format = "binary"
	ASCII   Format = "ascii"
	Hex     Format = "hex"
	Decimal Format = "decimal"
	NumPy   Format = "npy" // found by Auto or Decimal, and never chosen
)

// Description names a format in a sentence.
func (f Format) Description() string {
	switch f {
	case ASCII:
		return "a text of 0s and 1s"
	case Hex:
		return "hex text"
	case Decimal:
		return "decimal numbers"
	case NumPy:
		return "a numpy array"
	}
	return string(f)
}

func (f Format) base() byte {
	if f == Hex {
		return 16
	}
	return 2
}

const (
	// headSize is how much of a stream decides its format.
	headSize = 8 << 10
	// A table's rows can be long, so this many times more decides its shape.
	tableHeads = 16
)

// MaxWidth is the most bits that a whole number can have.
const MaxWidth = 64

// Options say how to read the bits. Errors name them as the command's flags.
type Options struct {
	Format Format // empty means Auto
	Width  int    // the bits in each whole number or byte, up to MaxWidth; 0 if not given
	Column string // a table's column: a name, a number from 1, or a range such as 2-9
}

// Validate refuses options that contradict each other.
func (o Options) Validate() error {
	switch {
	case o.Width < 0 || o.Width > MaxWidth:
		return fmt.Errorf("--width must be from 1 to %d, not %d", MaxWidth, o.Width)
	case o.Width > 0 && (o.Format == ASCII || o.Format == Hex):
		return fmt.Errorf("--width is for decimal numbers and for bytes, and --format %s takes every digit; leave one out", o.Format)
	case o.Width > 8 && o.Format == Binary:
		return fmt.Errorf("--width must be from 1 to 8 with --format binary, not %d", o.Width)
	case o.Column != "" && o.Format == Binary:
		return fmt.Errorf("--column is for a table, which --format %s does not read; leave one out", o.Format)
	}
	return nil
}

// A Reader delivers bits packed in bytes, the first in the most significant place.
type Reader struct {
	io.Reader
	Format      Format   // never Auto
	BitsPerByte int      // of the input, or 0 if its size does not tell how many bits it holds
	TitleLines  int      // skipped before the data
	Notes       []string // what else was decided, as sentences
	Warning     string   // why the reading is probably wrong, if it is

	column  string // which was chosen, if any
	scanner *scanner
	packer  *packer
}

// A SyntaxError says why the input cannot be read as bits, and what to do.
type SyntaxError struct{ message string }

func (e *SyntaxError) Error() string { return e.message }

func syntaxErrorf(format string, args ...any) error {
	return &SyntaxError{fmt.Sprintf(format, args...)}
}

// Open reads the start of r, and returns a Reader of all its bits.
func Open(r io.Reader, options Options) (*Reader, error) { return open(r, options, headSize) }

func open(r io.Reader, options Options, headSize int) (*Reader, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options.Format = cmp.Or(options.Format, Auto)
	if options.Column != "" {
		return openColumn(r, options, headSize)
	}
	s, whole, err := takeSample(r, headSize)
	if err != nil {
		return nil, err
	}
	l, err := s.settle(options)
	if err != nil {
		return nil, err
	}
	return l.newReader(s, whole)
}

func openColumn(r io.Reader, options Options, headSize int) (*Reader, error) {
	s, whole, err := takeSample(r, tableHeads*headSize)
	if err != nil {
		return nil, err
	}
	if err := containerError(s.raw); err != nil {
		return nil, err
	}
	if len(s.raw) > 0 && s.controlShare() > 0.05 {
		return nil, syntaxErrorf("this is binary, and has no columns; leave out --column")
	}
	chosen, err := selectColumns(s.completeText(), options.Column)
	if err != nil {
		return nil, err
	}
	s, whole, err = takeSample(chosen.newReader(text.NewReader(s.raw, whole)), headSize)
	if err != nil {
		return nil, err
	}
	l, err := s.settleColumn(options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", chosen, err)
	}
	reader, err := l.newReader(s, whole)
	if err != nil {
		return nil, err
	}
	reader.column = chosen.String()
	reader.TitleLines = chosen.rows[0].line - 1
	return reader, nil
}

// takeSample reads the start of r, and returns a reader of all of r as well.
func takeSample(r io.Reader, size int) (_ *sample, whole io.Reader, err error) {
	var head bytes.Buffer
	if _, err := head.ReadFrom(io.LimitReader(r, int64(size))); err != nil {
		return nil, nil, err
	}
	whole = bytes.NewReader(head.Bytes())
	ended := head.Len() < size
	if !ended {
		whole = io.MultiReader(whole, r)
	}
	return newSample(head.Bytes(), ended), whole, nil
}

func (l layout) newReader(s *sample, whole io.Reader) (*Reader, error) {
	if l.format != Binary && l.format != NumPy {
		whole = text.NewReader(s.raw, whole)
	}
	if _, err := io.CopyN(io.Discard, whole, int64(l.title.size)); err != nil && err != io.EOF {
		return nil, err
	}
	reader := &Reader{Reader: whole, Format: l.format, TitleLines: l.title.lines, Notes: l.notes, Warning: l.warning}
	switch {
	case l.newPacker != nil:
		reader.packer = l.newPacker(whole)
		reader.Reader = reader.packer
		reader.BitsPerByte = l.bitsPerByte
	case l.format == Binary:
		reader.BitsPerByte = 8
	default:
		reader.scanner = newScanner(whole, l.format, l.title.lines+1)
		reader.Reader = reader.scanner
	}
	return reader, nil
}

// Description says how the bits were read, in words that follow "read as".
// It is complete once some have been read.
func (r *Reader) Description() string {
	description := r.Format.Description()
	switch {
	case r.packer != nil && r.Format == Binary:
		description += fmt.Sprintf(" with %s in each byte", text.Counted(r.BitsPerByte, "bit"))
	case r.packer != nil && r.Format == NumPy:
		description += " of " + r.packer.values.description()
	case r.packer != nil:
		description = r.packer.values.description()
	}
	if r.column != "" {
		description += ", from " + r.column
	}
	return description
}

// Padding returns how many zero bits fill up the last byte, once that byte has been read.
func (r *Reader) Padding() int {
	switch {
	case r.scanner != nil:
		return r.scanner.padding
	case r.packer != nil:
		return r.packer.padding
	}
	return 0
}
