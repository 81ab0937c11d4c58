package sssc

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/frame/codec"
)

// The limits of [WriterOptions.FrameSize], and its default.
const (
	MinFrameSize     = 16
	DefaultFrameSize = 4 << 10
	MaxFrameSize     = 1 << 20
)

// WriterOptions are a Writer's settings. Nil means the defaults.
type WriterOptions struct {
	// Bare writes the bare format: 48 bytes of IV, then ciphertext as long as
	// the plaintext. It heals, but it is not authenticated, and under
	// InsecureWLH its Reader exposes the cipher's key to an active attacker.
	Bare bool

	// FrameSize is the most plaintext that a sealed frame holds, and so what a
	// fault costs. Each frame adds 56 bytes to the wire, or 104 from 1 KiB up.
	// A Reader needs no matching setting.
	FrameSize int
}

// A Writer encrypts a stream. It holds plaintext back until Flush or Close, or
// until it has enough to keep the cores busy.
//
// It is not safe for concurrent use. It writes to its destination only during
// its own methods, and one that is abandoned leaves no goroutine behind. After
// an error from the destination, every method returns that error.
type Writer struct {
	encoder encoder
	err     error
}

// An encoder is the part of a Writer that knows a format.
type encoder interface {
	write(p []byte) (int, error)
	flush() error
	close() error
}

// NewWriter returns a Writer that starts a new stream on dst. It writes nothing
// yet, and fails only on a missing key or on options that make no sense.
func NewWriter(dst io.Writer, key *Key, opts *WriterOptions) (*Writer, error) {
	opts = orDefault(opts)
	if err := key.internal().Check(); err != nil {
		return nil, err
	}
	switch size := cmp.Or(opts.FrameSize, DefaultFrameSize); {
	case opts.Bare && opts.FrameSize != 0:
		return nil, errors.New("a bare stream has no frames, so it takes no frame size")
	case opts.Bare:
		if err := key.needFeedback("the bare format"); err != nil {
			return nil, err
		}
		return &Writer{encoder: newBareEncoder(dst, key)}, nil
	case size < MinFrameSize || size > MaxFrameSize:
		return nil, fmt.Errorf("a frame holds from %d bytes to 1 MiB, not %d", MinFrameSize, size)
	default:
		frames, err := codec.New(key.internal(), sealedFormat)
		if err != nil {
			return nil, err
		}
		return &Writer{encoder: newSealedEncoder(dst, frames, size)}, nil
	}
}

// Write encrypts p.
func (w *Writer) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.encoder.write(p)
	}
	return n, w.err
}

// Flush ends the current frame and writes out everything, so that a Reader can
// give out all that was written so far. It does not flush the destination.
func (w *Writer) Flush() error {
	if w.err == nil {
		w.err = w.encoder.flush()
	}
	return w.err
}

// Close flushes, and marks the end of the stream: without that, a Reader reports
// a sealed stream as truncated. It does not close the destination. A second
// Close does nothing.
func (w *Writer) Close() error {
	if w.err == nil {
		w.err = cmp.Or(w.encoder.close(), errClosed)
	}
	if w.err == errClosed {
		return nil
	}
	return w.err
}

// send writes all of wire, and makes no empty Write.
func send(dst io.Writer, wire []byte) error {
	if len(wire) == 0 {
		return nil
	}
	n, err := dst.Write(wire)
	if err == nil && n < len(wire) {
		return io.ErrShortWrite
	}
	return err
}
