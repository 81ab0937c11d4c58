package recovery

import (
	"slices"
	"sort"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// MaxFramesInFlight bounds a sentHistory, whatever the peer allows.
const MaxFramesInFlight = 4096

// A sentFrame is a frame of the session that the peer has yet to account for.
type sentFrame struct {
	position  frame.Position
	data      reorder.Range // the plaintext that it holds; empty in a status
	size      int           // on the wire
	counted   bool          // against the send window, since the peer will acknowledge it
	sentAt    time.Time
	total     uint64 // the wire bytes sent up to its end
	idleCount int    // how often the sender had been out of data by then
}

// A sentHistory follows frames from their sending until the peer has their data,
// and finds the lost ones. Positions only rise, so they serve as packet numbers.
type sentHistory struct {
	inFlight      []sentFrame // sent after the latest frame that the peer has, in order
	dataInFlight  int         // how many of them hold data
	bytesInFlight int         // in the frames with data. A status earns no ack, so it is not counted
	undecided     []sentFrame // up to the peer's latest, and neither received nor known to be lost
	lost          reorder.Set // the plaintext to send again

	total     uint64
	idleCount int
}

// add records a frame, and fills in its total and idleCount.
func (h *sentHistory) add(f sentFrame) {
	h.total += uint64(f.size)
	if f.data.Len() == 0 && len(h.inFlight) >= 2*MaxFramesInFlight {
		return // Statuses go on through an outage of any length, and must not pile up here.
	}
	f.total = h.total
	f.idleCount = h.idleCount
	h.inFlight = append(h.inFlight, f)
	if f.data.Len() > 0 {
		h.countLast()
	}
}

// countLast counts the latest frame in flight against the send window.
func (h *sentHistory) countLast() {
	if len(h.inFlight) == 0 {
		return
	}
	if f := &h.inFlight[len(h.inFlight)-1]; !f.counted {
		f.counted = true
		h.bytesInFlight += f.size
		h.dataInFlight++
	}
}

// awaitsAck reports whether the fate of any data is unknown.
func (h *sentHistory) awaitsAck() bool { return h.dataInFlight > 0 || len(h.undecided) > 0 }

// passUpTo takes the frames up to a position out of flight, and returns the one
// at that position if it was in flight.
func (h *sentHistory) passUpTo(latest frame.Position) (f sentFrame, ok bool) {
	n := sort.Search(len(h.inFlight), func(i int) bool { return h.inFlight[i].position.Compare(latest) > 0 })
	if n > 0 {
		f = h.inFlight[n-1]
	}
	h.pass(n)
	return f, n > 0 && f.position == latest
}

// passAll takes every frame out of flight.
func (h *sentHistory) passAll() { h.pass(len(h.inFlight)) }

func (h *sentHistory) pass(n int) {
	for _, f := range h.inFlight[:n] {
		if f.counted {
			h.bytesInFlight -= f.size
			h.dataInFlight--
		}
		if f.data.Len() > 0 {
			h.undecided = append(h.undecided, f)
		}
	}
	h.inFlight = slices.Delete(h.inFlight, 0, n)
}

// decide compares the frames that are out of flight with an ack. One that is
// missing is lost, unless it was sent after sentBy and may only be late.
func (h *sentHistory) decide(a *Ack, sentBy time.Time, sizer *frameSizer) {
	h.undecided = slices.DeleteFunc(h.undecided, func(f sentFrame) bool {
		i := sort.Search(len(a.Received), func(i int) bool { return a.Received[i].To >= f.data.To })
		received := i < len(a.Received) && a.Received[i].From <= f.data.From
		if !received && (f.data.To > a.Extent || f.sentAt.After(sentBy)) {
			return false
		}
		if !received {
			h.lost.Add(f.data)
		}
		sizer.onFrame(f.size, !received)
		return true
	})
	h.lost.DropBefore(a.Received[0].To)
}
