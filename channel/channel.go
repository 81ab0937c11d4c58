// Package channel is a reproducible noisy line, for trying what survives one.
//
// It flips bits, drops and inserts bytes, slips by a bit, overwrites bursts
// with noise, and starts late. The faults depend only on the [Config] and on
// the position in the stream, not on the data or how it is split into writes.
// Turning one kind of fault on or off does not move the faults of another kind.
package channel

import (
	"errors"
	"fmt"
	"io"
)

// A Config says how noisy the line is. The zero value is a clean line.
type Config struct {
	Flip   float64 // the chance that a bit is inverted
	Slip   float64 // the chance that a bit is lost, or has a random one put before it
	Drop   float64 // the chance that a byte is lost
	Insert float64 // the chance that a byte has a random one put before it

	Burst       float64 // the chance that a burst starts at a byte
	BurstLength int64   // how many bytes a burst changes, each to another value

	Skip int64 // how many bytes are lost at the start, as by a receiver that joins late

	Seed uint64

	// OnFault, if set, is called for each fault, in the order of their offsets.
	OnFault func(Fault)
}

// A Kind is a kind of fault.
type Kind string

// The kinds of fault. A slip is a DropBit or an InsertBit.
const (
	Flip      Kind = "flip"
	DropBit   Kind = "drop-bit"
	InsertBit Kind = "insert-bit"
	Drop      Kind = "drop"
	Insert    Kind = "insert"
	Burst     Kind = "burst"
	Skip      Kind = "skip"
)

// A Fault is one thing that the line did.
type Fault struct {
	Kind   Kind
	Offset int64 // the byte of the input at which it happened
	Bit    int   // for a fault of one bit, which: 0 is the most significant
	Length int64 // the bytes that a Burst or Skip covers unless the input ends first; otherwise 1
}

func (c Config) check() error {
	for _, chance := range []struct {
		name  string
		value float64
	}{{"flip", c.Flip}, {"slip", c.Slip}, {"drop", c.Drop}, {"insert", c.Insert}, {"burst", c.Burst}} {
		if !(chance.value >= 0 && chance.value <= 1) {
			return fmt.Errorf("channel: %s is %v; a chance is from 0 to 1", chance.name, chance.value)
		}
	}
	if c.Burst > 0 && c.BurstLength < 1 {
		return fmt.Errorf("channel: a burst is %d bytes long; it must be at least 1", c.BurstLength)
	}
	if c.Skip < 0 {
		return fmt.Errorf("channel: skip is %d; it cannot be negative", c.Skip)
	}
	return nil
}

var errClosed = errors.New("channel: write after Close")

// A Writer is the near end of the line. It passes each write on at once, except for
// the last few bits if slips have left a byte unfinished. It is not safe for
// concurrent use.
type Writer struct {
	w    io.Writer
	line *line
	err  error
}

// NewWriter returns a line that delivers to w.
func NewWriter(w io.Writer, config Config) (*Writer, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	return &Writer{w: w, line: newLine(config)}, nil
}

// Write sends p down the line. It counts the bytes that the line loses as written.
func (w *Writer) Write(p []byte) (n int, err error) {
	const piece = 64 << 10
	for n < len(p) && w.err == nil {
		end := min(n+piece, len(p))
		w.deliver(w.line.carry(p[n:end]))
		if w.err == nil {
			n = end
		}
	}
	return n, w.err
}

// Close delivers any unfinished byte, filled out with zero bits. It does not
// close the underlying writer.
func (w *Writer) Close() error {
	if w.err == errClosed {
		return nil
	}
	w.deliver(w.line.finish())
	err := w.err
	if err == nil {
		w.err = errClosed
	}
	return err
}

func (w *Writer) deliver(p []byte) {
	if w.err == nil && len(p) > 0 {
		_, w.err = w.w.Write(p)
	}
}
