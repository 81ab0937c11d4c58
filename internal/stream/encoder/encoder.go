// Package encoder turns plaintext into the wire of a stream.
//
// A format, sealed or bare, does the encrypting. A flushPolicy says when what the
// format holds back must go out, and an [Encoder] keeps one timer for that.
package encoder

import (
	"cmp"
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/wire/media"
)

// Options are an Encoder's settings, which the caller has checked. They mean what
// those of sssc.WriterOptions do, but FrameSize and Span may not be left at 0.
type Options struct {
	Bare         bool
	FrameSize    int
	Repair       float64
	Span         int
	Latency      time.Duration
	Lines        bool
	DatagramSize int
	Heartbeat    time.Duration
}

// A format is the part of an Encoder that knows the bytes of a stream.
type format interface {
	write(p []byte) (int, error)
	// readFrom writes all that r holds, with as few copies as it can.
	readFrom(r io.Reader) (n int64, readErr, writeErr error)
	// sendDue writes out what the flushPolicy says is due.
	sendDue() error
	flush() error
	close() error
}

var errClosed = errors.New("the sssc.Writer is closed")

// An Encoder writes one stream. One goroutine may call its methods. After an error
// from the destination, every method returns that error.
type Encoder struct {
	mu     sync.Mutex // keeps the timer's goroutine and the caller's apart
	format format
	policy *flushPolicy
	err    error

	timer    *time.Timer // or nil
	timerDue time.Time   // zero while the timer is not running

	// timerFailure takes the error of a write that the timer has made. It is nil
	// without a heartbeat.
	timerFailure chan error
}

// New returns an Encoder that has written nothing yet, under a key that has a secret.
func New(dst io.Writer, key *keys.Key, opts Options) (*Encoder, error) {
	policy := newFlushPolicy(opts)
	if opts.Bare {
		return &Encoder{format: newBare(dst, key), policy: policy}, nil
	}
	sealed, err := newSealed(dst, key, opts, policy)
	if err != nil {
		return nil, err
	}
	e := &Encoder{format: sealed, policy: policy}
	if opts.Heartbeat == 0 {
		return e, nil
	}
	e.timerFailure = make(chan error, 1)
	// An empty step starts the timer, since a heartbeat falls due even if the Encoder
	// is never called.
	return e, e.do(func() error { return nil })
}

// do runs one step of the format, unless an earlier one has failed.
func (e *Encoder) do(step func() error) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.err == nil {
		e.err = step()
		e.setTimer()
	}
	return e.err
}

// setTimer sees to it that the policy is kept while nobody calls the Encoder.
func (e *Encoder) setTimer() {
	due := e.policy.nextDue()
	if e.err != nil {
		due = time.Time{}
	}
	if due.Equal(e.timerDue) {
		return
	}
	e.timerDue = due
	switch {
	case due.IsZero():
		e.timer.Stop()
	case e.timer == nil:
		e.timer = time.AfterFunc(time.Until(due), e.onTimer)
	default:
		e.timer.Reset(time.Until(due))
	}
}

// onTimer has no caller to give an error to, so do keeps it for the next call.
func (e *Encoder) onTimer() {
	e.do(func() error {
		// The policy may be due at the same time again, and the timer must then start anew.
		e.timerDue = time.Time{}
		err := e.format.sendDue()
		if err != nil && e.timerFailure != nil {
			// There is room, because no step runs after one has failed.
			e.timerFailure <- err
		}
		return err
	})
}

// Write encrypts p.
func (e *Encoder) Write(p []byte) (n int, err error) {
	err = e.do(func() error {
		n, err = e.format.write(p)
		if err != nil || !e.policy.watchesPauses {
			return err
		}
		e.policy.noteWrite()
		// Writes that follow each other closely could keep the timer from its turn.
		return e.format.sendDue()
	})
	return n, err
}

// ReadFrom encrypts all that r holds, and flushes at its end. It flushes at each
// pause of r too, if the policy says so.
func (e *Encoder) ReadFrom(r io.Reader) (n int64, readErr error) {
	if e.policy.needsClock(media.IsStored(r)) {
		n, readErr = e.readWithClock(r)
	} else {
		e.do(func() (writeErr error) {
			n, readErr, writeErr = e.format.readFrom(r)
			return writeErr
		})
	}
	return n, cmp.Or(e.Flush(), readErr)
}

// readWithClock holds the lock only while it writes, so the timer can flush during a Read.
func (e *Encoder) readWithClock(r io.Reader) (int64, error) {
	watchPauses := func(on bool) error {
		return e.do(func() error {
			e.policy.watchPauses(on)
			return nil
		})
	}
	if err := watchPauses(true); err != nil {
		return 0, err
	}
	defer watchPauses(false)
	if e.timerFailure != nil {
		return e.copyWhileBeating(r)
	}
	return copyPlainly(e, r)
}

// copyWhileBeating returns as soon as a heartbeat cannot be written, though a Read of r
// is still waiting. A quiet source could otherwise hide a broken wire for days.
func (e *Encoder) copyWhileBeating(r io.Reader) (int64, error) {
	counter := &countingWriter{dst: e}
	copied := make(chan error, 1)
	go func() {
		_, err := copyPlainly(counter, r)
		copied <- err
	}()
	var err error
	select {
	case err = <-copied:
	case err = <-e.timerFailure:
	}
	return counter.count.Load(), err
}

type countingWriter struct {
	dst   io.Writer
	count atomic.Int64
}

func (w *countingWriter) Write(p []byte) (int, error) {
	n, err := w.dst.Write(p)
	w.count.Add(int64(n))
	return n, err
}

// copySize keeps a fast pipe's system calls few.
const copySize = 128 << 10

// copyPlainly is io.Copy without its shortcuts, which would lead back to ReadFrom.
func copyPlainly(w io.Writer, r io.Reader) (int64, error) {
	return io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{r}, make([]byte, copySize))
}

// Flush ends the current frame, and writes out everything.
func (e *Encoder) Flush() error { return e.do(e.format.flush) }

// Close flushes, and marks the end of the stream. A second Close does nothing.
func (e *Encoder) Close() error {
	err := e.do(func() error { return cmp.Or(e.format.close(), errClosed) })
	if err == errClosed {
		return nil
	}
	return err
}

// WriteAll writes all of data or fails, and makes no empty Write.
func WriteAll(dst io.Writer, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	n, err := dst.Write(data)
	if err == nil && n < len(data) {
		return io.ErrShortWrite
	}
	return err
}
