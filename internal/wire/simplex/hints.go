package simplex

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sssc/sssc/internal/wire/endpoint"
	"github.com/sssc/sssc/internal/wire/linecode"
)

// A hinter passes on advice about a wire that does not work, and yet does not fail. It is
// safe for concurrent use.
type hinter struct {
	mu      sync.Mutex
	show    func(hint string)
	pending []string // given before there was a function to show them
}

// OnHint sets the function that is told when the wire seems to be set up wrongly, as when
// flow control holds a port for seconds, only one end has fec=on, or data is being dropped. It
// may be called from another goroutine, for one hint at a time.
func (h *hinter) OnHint(show func(hint string)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.show = show
	for _, hint := range h.pending {
		show(hint)
	}
	h.pending = nil
}

func (h *hinter) hint(hint string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.show == nil {
		h.pending = append(h.pending, hint)
		return
	}
	h.show(hint)
}

const (
	// A serial port is checked at this interval, and counts as held after heldChecks checks
	// in a row, which is 3 s.
	flowCheckInterval = 250 * time.Millisecond
	heldChecks        = 12

	heldHint = "the port has taken no bytes for 3 s; flow control is holding it, so check the modem and its CTS line, or leave out flow=rtscts"
)

const (
	// A wire that has the line code shows a header within mismatchSample bytes, even if it
	// is joined in the middle of a word and the first header is damaged.
	mismatchSample = 3 * (linecode.MaxData + linecode.Overhead)

	codedHint   = "the sender has fec=on; add that to this end's wire too"
	uncodedHint = "bytes arrive, but not in the line code; check that the sender has fec=on too, and the same baud rate"
)

// A mismatchWatch notices that only one end of a wire has the line code.
type mismatchWatch struct {
	detector linecode.Detector
	seen     int
	done     bool
}

// check takes the next bytes of the wire, and returns a hint or "". It looks only at the
// start of the wire, so that a fast one is not slowed down.
func (w *mismatchWatch) check(wire []byte, isCoded bool) (hint string) {
	if w.done {
		return ""
	}
	sample := wire[:min(len(wire), mismatchSample-w.seen)]
	w.seen += len(sample)
	found := w.detector.Detect(sample)
	w.done = found || w.seen == mismatchSample
	switch {
	case found && !isCoded:
		return codedHint
	case w.done && !found && isCoded:
		return uncodedHint
	}
	return ""
}

const behindHint = "the output does not keep up with the wire, so what comes now may be lost; lower the sender's rate, or write to something faster"

// lossHintPause is the least time between two hints that data is being dropped. They do come
// again, or a fault at the start would use up the only hint of a run that lasts for weeks.
const lossHintPause = time.Minute

// An undeliveredWatch says when to tell of datagrams that did not arrive.
type undeliveredWatch struct {
	count  int64
	toldAt time.Time
}

// isNews takes the count so far, and reports whether to give a hint now.
func (w *undeliveredWatch) isNews(count int64) bool {
	hasGrown := count > w.count
	w.count = count
	if !hasGrown || time.Since(w.toldAt) < lossHintPause {
		return false
	}
	w.toldAt = time.Now()
	return true
}

// A flowWatch notices a serial port that has stopped sending.
type flowWatch struct {
	// calls counts the starts and the ends of writes and drains, so it is odd during one.
	calls atomic.Int64
}

func (w *flowWatch) beginCall() { w.calls.Add(1) }
func (w *flowWatch) endCall()   { w.calls.Add(1) }

// awaitHold returns true once the port has been held for heldChecks, or false when ctx is
// done. A write shows that only when the driver's buffer is full, which a slow feed may take
// hours to do. So it also reads the CTS line, where the port has one.
func (w *flowWatch) awaitHold(ctx context.Context, conn endpoint.Conn) bool {
	ticker := time.NewTicker(flowCheckInterval)
	defer ticker.Stop()
	port, hasCTS := conn.(endpoint.FlowControlled)
	var before int64
	for held := 0; held < heldChecks; {
		select {
		case <-ctx.Done():
			return false
		case <-ticker.C:
		}
		calls := w.calls.Load()
		isStuck := calls%2 == 1 && calls == before
		before = calls
		if isStuck || hasCTS && port.IsPaused() {
			held++
		} else {
			held = 0
		}
	}
	return true
}
