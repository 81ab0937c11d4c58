package sssc

import (
	"cmp"
	"io"
	"sync"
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
// A flush during a pause writes to the destination from another goroutine, but
// never at the same time as another write, nor after ReadFrom has returned.
func (w *Writer) ReadFrom(r io.Reader) (n int64, err error) {
	sealed, isSealed := w.encoder.(*sealedEncoder)
	switch {
	case w.err != nil:
	case !isSealed:
		n, err = copyTo(w, r)
	case neverWaits(r):
		n, err, w.err = sealed.readFrom(r)
	default:
		idle := newIdleFlusher(w)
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
	mu       sync.Mutex
	w        *Writer // nil once stopped
	timer    *time.Timer
	deadline time.Time // for the oldest byte held back, or zero
}

func newIdleFlusher(w *Writer) *idleFlusher {
	f := &idleFlusher{w: w}
	f.timer = time.AfterFunc(idleTime, f.flush)
	return f
}

func (f *idleFlusher) Write(p []byte) (int, error) {
	f.timer.Stop()
	f.mu.Lock()
	defer f.mu.Unlock()
	n, err := f.w.Write(p)
	if now := time.Now(); f.deadline.IsZero() {
		f.deadline = now.Add(maxDelay)
	} else if now.After(f.deadline) {
		f.deadline, err = time.Time{}, f.w.Flush()
	}
	f.timer.Reset(idleTime)
	return n, err
}

func (f *idleFlusher) flush() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.w != nil {
		f.deadline = time.Time{}
		f.w.Flush() // the Writer keeps the error for its next call
	}
}

func (f *idleFlusher) stop() {
	f.timer.Stop()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.w = nil
}
