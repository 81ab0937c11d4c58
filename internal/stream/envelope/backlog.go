package envelope

import (
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

const (
	// backlogSize is how much unexplained wire is kept for a key that comes later.
	backlogSize = 32 << 20
	// shortBacklog is enough where no key can come later, or the wire can be read again.
	// It holds a copy of an envelope, for the check of its voucher.
	shortBacklog = 1 << 20
	// spareSize is the memory that is kept for reuse, once frames have explained the wire.
	spareSize = 8 << 20

	// A scanner's buffers grow with its reads. With reads of leanRead it uses one core and
	// a third of the memory, which leaves room for a full backlog beside it.
	leanRead = 30 << 10
)

// A backlog is the wire that a key which is yet to come may have frames in.
type backlog struct {
	store      reorder.Store
	start, end int64
}

// fill forgets the wire before an offset, and appends what one Read of r gives.
func (b *backlog) fill(r io.Reader, neededFrom int64) (int, error) {
	b.start = max(b.start, neededFrom)
	b.store.DropBefore(uint64(b.start))
	b.store.Shrink(spareSize)
	n, err := r.Read(b.store.Space(uint64(b.end)))
	b.end += int64(n)
	return n, err
}

// clear empties the backlog, for a wire that begins again.
func (b *backlog) clear() {
	b.store.Release()
	b.start = 0
	b.end = 0
}

// A walk is the way of one frame scanner through the backlog. It looks one frame
// ahead, so that the frames of several walks can be given out in the wire's order.
type walk struct {
	scanner frame.Scanner
	backlog *backlog
	fed     int64 // the scanner has had the wire up to here
	isLean  bool

	next    frame.Frame
	hasNext bool
}

// startAt forgets all, and goes on from a wire offset. That may lie past the
// backlog's end.
func (w *walk) startAt(offset int64) {
	w.scanner.Reset(offset)
	w.fed = offset
	w.hasNext = false
}

// skipTo passes over wire that is known to hold nothing for the walk.
func (w *walk) skipTo(offset int64) {
	if w.fed < offset {
		w.startAt(offset)
	}
}

// peek looks for the walk's next frame, and reports whether there is one.
func (w *walk) peek() bool {
	for !w.hasNext {
		for w.fed < w.backlog.end && w.scanner.WantsMore() {
			w.scanner.Fill(w)
		}
		w.next, w.hasNext = w.scanner.Next()
		if w.hasNext || w.fed >= w.backlog.end {
			break
		}
		w.scanner.Fill(w)
	}
	return w.hasNext
}

// take returns the frame that peek has found.
func (w *walk) take() frame.Frame {
	w.hasNext = false
	return w.next
}

// Read gives the walk's scanner the wire that it has not had.
func (w *walk) Read(p []byte) (int, error) {
	p = p[:min(int64(len(p)), w.backlog.end-w.fed)]
	if w.isLean {
		p = p[:min(len(p), leanRead)]
	}
	w.backlog.store.Get(p, uint64(w.fed))
	w.fed += int64(len(p))
	return len(p), nil
}
