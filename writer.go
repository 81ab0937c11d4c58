package sssc

import (
	"cmp"
	"errors"
	"io"
	"sync"
	"time"
)

// A Writer encrypts a stream. It holds plaintext back until Flush or Close, or
// until it has enough to keep the cores busy.
//
// It is not safe for concurrent use. It writes to its destination only during
// its own methods, save that [WriterOptions.Latency] sets a timer that writes
// too, and one that is abandoned leaves no goroutine behind. After an error from
// the destination, every method returns that error.
type Writer struct {
	mu      sync.Mutex // against the timers
	encoder encoder
	err     error
	timer   *time.Timer // for the encoder's deadline, or nil
	due     time.Time   // what the timer is set for
}

// An encoder is the part of a Writer that knows a format.
type encoder interface {
	write(p []byte) (int, error)
	flush() error
	close() error
}

// NewWriter returns a Writer that starts a new stream on dst. It writes nothing
// yet, and fails only on a missing key or destination, or on options that make
// no sense.
func NewWriter(dst io.Writer, key *Key, opts *WriterOptions) (*Writer, error) {
	opts = orDefault(opts)
	if err := cmp.Or(key.internal().Check(), opts.check(key)); err != nil {
		return nil, err
	}
	if dst == nil {
		return nil, errors.New("the destination is nil")
	}
	if opts.Bare {
		return &Writer{encoder: newBareEncoder(dst, key)}, nil
	}
	sealed, err := newSealedEncoder(dst, key.inner, opts)
	if err != nil {
		return nil, err
	}
	return &Writer{encoder: sealed}, nil
}

// do runs one step of the encoder, unless an earlier one has failed.
func (w *Writer) do(step func() error) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.encoder == nil {
		return errors.New("the zero sssc.Writer has no stream: use NewWriter")
	}
	if w.err == nil {
		w.err = step()
		w.setTimer()
	}
	return w.err
}

// setTimer keeps a live stream's promise of latency while nobody calls the Writer.
func (w *Writer) setTimer() {
	sealed, ok := w.encoder.(*sealedEncoder)
	if !ok || sealed.live == nil {
		return
	}
	due := sealed.live.deadline()
	if w.err != nil {
		due = time.Time{}
	}
	if due.Equal(w.due) {
		return
	}
	if w.due = due; w.timer != nil {
		w.timer.Stop()
	}
	if !due.IsZero() {
		w.timer = time.AfterFunc(time.Until(due), func() { w.do(sealed.meetDeadlines) })
	}
}

// Write encrypts p.
func (w *Writer) Write(p []byte) (n int, err error) {
	err = w.do(func() (err error) {
		n, err = w.encoder.write(p)
		return err
	})
	return n, err
}

// Flush ends the current frame and writes out everything, so that a Reader can
// give out all that was written so far. It does not flush the destination, and
// does not end a group of parity.
func (w *Writer) Flush() error { return w.do(func() error { return w.encoder.flush() }) }

// Close flushes, and marks the end of the stream: without that, a Reader reports
// a sealed stream as truncated. It does not close the destination. A second
// Close does nothing.
func (w *Writer) Close() error {
	if err := w.do(func() error { return cmp.Or(w.encoder.close(), errClosed) }); err != errClosed {
		return err
	}
	return nil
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
