package sssc

import (
	"cmp"
	"io"
	"time"
)

// ReadFrom flushes when its source has been quiet for idleTime, and at the
// latest maxDelay after a byte came in. Flushing after every Read would chop a
// fast pipe into short frames.
const (
	idleTime = time.Millisecond
	maxDelay = 20 * time.Millisecond

	readSize = 128 << 10
)

// ReadFrom encrypts all that r holds, and flushes whenever r pauses and at its
// end, so the output keeps up with a live source. It does not close the Writer.
// [io.Copy] calls it for a file, a pipe or a connection.
//
// With parity and no latency, a pause flushes nothing: short frames would only
// make the stream longer. With Lines and a latency, a pause in mid-line holds that
// line back for a while.
//
// A flush during a pause writes to the destination from another goroutine, but
// never at the same time as another write, nor after ReadFrom has returned.
func (w *Writer) ReadFrom(r io.Reader) (n int64, err error) {
	if err := w.do(func() error { return nil }); err != nil {
		return 0, err
	}
	sealed, isSealed := w.encoder.(*sealedEncoder)
	switch {
	case !isSealed:
		n, err = copyTo(w, r)
	case sealed.live == nil && (sealed.parity != nil || neverWaits(r)):
		w.do(func() (writeErr error) {
			n, err, writeErr = sealed.readFrom(r)
			return writeErr
		})
	default:
		idle := newIdleFlusher(w, sealed)
		n, err = copyTo(idle, r)
		idle.stop()
	}
	return n, cmp.Or(w.Flush(), err)
}

// copyTo is io.Copy without its shortcuts, which would lead back to ReadFrom.
func copyTo(w io.Writer, r io.Reader) (int64, error) {
	return io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{r}, make([]byte, readSize))
}

// An idleFlusher flushes a Writer from a timer, while its owner waits in a Read.
type idleFlusher struct {
	w        *Writer
	encoder  *sealedEncoder
	timer    *time.Timer
	stopped  bool
	deadline time.Time // for the oldest byte held back, or zero
}

func newIdleFlusher(w *Writer, encoder *sealedEncoder) *idleFlusher {
	f := &idleFlusher{w: w, encoder: encoder}
	// The Writer keeps an error for its next call.
	f.timer = time.AfterFunc(idleTime, func() { w.do(f.flush) })
	return f
}

func (f *idleFlusher) Write(p []byte) (n int, err error) {
	f.timer.Stop()
	defer f.timer.Reset(idleTime)
	err = f.w.do(func() (err error) {
		n, err = f.encoder.write(p)
		if now := time.Now(); f.deadline.IsZero() {
			f.deadline = now.Add(maxDelay)
		} else if err == nil && now.After(f.deadline) {
			err = f.flush()
		}
		return err
	})
	return n, err
}

func (f *idleFlusher) flush() error {
	if f.stopped {
		return nil
	}
	f.deadline = time.Time{}
	return f.encoder.pause()
}

func (f *idleFlusher) stop() {
	f.timer.Stop()
	f.w.do(func() error {
		f.stopped = true
		return nil
	})
}
