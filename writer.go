package sssc

import (
	"cmp"
	"errors"
	"io"

	"github.com/sssc/sssc/internal/stream/encoder"
)

// A Writer encrypts a stream. It holds plaintext back until Flush or Close, or
// until it has enough to keep the cores busy.
//
// It is not safe for concurrent use. It writes to its destination only during
// its own methods, save that [WriterOptions.Latency] and [WriterOptions.Heartbeat]
// set a timer that writes too. One without a heartbeat may be abandoned, and leaves
// no goroutine behind. After an error from the destination, every method returns that error.
type Writer struct {
	encoder *encoder.Encoder
}

var errZeroWriter = errors.New("the zero sssc.Writer has no stream: use NewWriter")

// NewWriter returns a Writer that starts a new stream on dst. It writes nothing
// yet. It fails only on a missing key or destination, or with an [*OptionError].
func NewWriter(dst io.Writer, key *Key, opts *WriterOptions) (*Writer, error) {
	opts = orDefault(opts)
	if err := cmp.Or(key.internal().Check(), opts.Check(key)); err != nil {
		return nil, err
	}
	if dst == nil {
		return nil, errors.New("the destination is nil")
	}
	settings := encoder.Options(*opts)
	settings.FrameSize = cmp.Or(opts.FrameSize, DefaultFrameSize)
	settings.Span = cmp.Or(opts.Span, DefaultSpan)
	e, err := encoder.New(dst, key.inner, settings)
	if err != nil {
		return nil, err
	}
	return &Writer{e}, nil
}

// Write encrypts p.
func (w *Writer) Write(p []byte) (n int, err error) {
	if w.encoder == nil {
		return 0, errZeroWriter
	}
	return w.encoder.Write(p)
}

// ReadFrom encrypts all that r holds, and flushes whenever r pauses and at its
// end, so the output keeps up with a live source. It does not close the Writer.
// [io.Copy] calls it for a file, a pipe, a connection, or a [Reader] of one.
//
// With parity and no latency, a pause flushes nothing: short frames would only
// make the stream longer. With Lines and a latency, a pause in mid-line holds that
// line back for a while.
//
// A flush during a pause writes to the destination from another goroutine, but
// never at the same time as another write, nor after ReadFrom has returned.
func (w *Writer) ReadFrom(r io.Reader) (n int64, err error) {
	if w.encoder == nil {
		return 0, errZeroWriter
	}
	return w.encoder.ReadFrom(r)
}

// Flush ends the current frame and writes out everything, so that a Reader can
// give out all that was written so far. It does not flush the destination, and
// does not end a group of parity.
func (w *Writer) Flush() error {
	if w.encoder == nil {
		return errZeroWriter
	}
	return w.encoder.Flush()
}

// Close flushes, and marks the end of the stream: without that, a Reader reports
// a sealed stream as truncated. It does not close the destination. A second
// Close does nothing.
func (w *Writer) Close() error {
	if w.encoder == nil {
		return errZeroWriter
	}
	return w.encoder.Close()
}
