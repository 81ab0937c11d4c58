package session

import (
	"slices"

	"github.com/sssc/sssc/internal/link/recovery"
)

// staleTicks is how long a datagram may wait for a line that is too slow.
const staleTicks = 3

// InputRoom returns how many more bytes of input the End takes now. On a slow line
// that is little, so that what is typed later does not wait long. For datagrams,
// any number above zero allows one.
func (e *End) InputRoom() int {
	if e.config.Datagrams {
		if e.datagrams.full() && !e.hasStaleDatagram() {
			return 0
		}
		return 1
	}
	// Waiting for half of the room makes reads few and large.
	if limit := e.inputLimit(); e.unsent() <= limit/2 {
		return limit - e.unsent()
	}
	return 0
}

func (e *End) inputLimit() int {
	limit := 2 * BulkBatch
	sender := e.peer.sender
	switch {
	case sender.Paced():
		limit = min(limit, recovery.BytesIn(2*e.baseTick, sender.Rate()))
	case e.peer.extended || e.bare == nil && !e.peer.known:
		limit = min(limit, 2*sender.SendWindow())
	case e.lineRate > 0:
		limit = min(limit, recovery.BytesIn(2*e.baseTick, e.lineRate))
	}
	return max(limit, 2*e.frameSize())
}

// InputBuffer returns room to read a byte stream into, while InputRoom is not zero.
// It may be filled while the End does other things, until AddInput or DiscardInput.
func (e *End) InputBuffer() []byte { return e.stream.reserve(e.InputRoom()) }

// AddInput takes the first n bytes of the InputBuffer.
func (e *End) AddInput(n int) {
	e.onInput()
	e.stream.commit(n)
}

// AddDatagram takes a copy of a datagram. One that does not fit a frame goes in pieces.
func (e *End) AddDatagram(datagram []byte) {
	e.onInput()
	limit := max(e.config.FixedFrame(), e.config.LongestDatagram)
	if len(datagram) <= limit || e.bare != nil && !e.config.Wire.Datagrams {
		e.datagrams.push(e.now, datagram)
	} else {
		if !e.saidSplit {
			e.saidSplit = true
			e.Report(Event{Kind: Split, Length: int64(len(datagram))})
		}
		for piece := range slices.Chunk(datagram, limit) {
			e.datagrams.push(e.now, piece)
		}
	}
	e.dropStaleDatagrams()
}

// onInput notes whether the line stood idle for want of this input. A rate that is
// measured across such a pause is the writer's, and must not be taken for the line's.
func (e *End) onInput() {
	if !e.hasData() && e.congestionAllows() {
		e.peer.sender.OnIdle()
	}
	e.nagle.onWrite()
}

// DiscardInput drops the bytes of a stream that were never sent, and reports any.
func (e *End) DiscardInput() {
	e.events.addRange(Dropped, e.sent, e.stream.end)
	e.stream.truncate(e.sent)
}

// HasUnsent reports whether any input has not been sent yet.
func (e *End) HasUnsent() bool { return e.unsent() > 0 || len(e.datagrams.waiting) > 0 }

// InputOffset returns how many bytes of input the End has taken.
func (e *End) InputOffset() uint64 { return e.sent + uint64(e.unsent()) }

func (e *End) unsent() int {
	if e.config.Datagrams {
		return e.datagrams.size
	}
	return int(e.stream.end - e.sent)
}

func (e *End) hasStaleDatagram() bool {
	return e.datagrams.olderThan(e.now.Add(-staleTicks * e.Tick()))
}

// dropStaleDatagrams drops the oldest while they are stale, and more are waiting
// than the line can soon carry. Their offsets are passed over, which tells the peer.
func (e *End) dropStaleDatagrams() {
	keep := maxQueuedBytes
	if rate := e.peer.sender.Rate(); rate > 0 && e.peer.up {
		keep = max(recovery.BytesIn(e.baseTick, rate), e.config.FixedFrame())
	}
	from, dropped := e.sent, false
	for e.hasStaleDatagram() && (e.datagrams.size > keep || e.datagrams.full()) {
		e.sent += uint64(e.datagrams.drop(1))
		dropped = true
	}
	if dropped {
		e.Report(Event{Kind: Dropped, Offset: int64(from), Length: int64(e.sent - from)})
	}
}

// HasOutput reports whether any plaintext of the peer's is waiting.
func (e *End) HasOutput() bool { return !e.output.empty() }

// Output returns the next bytes or the next datagram, while HasOutput. They may be
// read while the End does other things, until Consume or DiscardOutput.
func (e *End) Output() []byte { return e.output.front() }

// OutputRun returns the run of the peer that Output is from, as Peer counts them.
func (e *End) OutputRun() int { return e.output.chunks[0].from.run }

// Consume notes that the first n bytes of Output were written out.
func (e *End) Consume(n int) {
	if e.bare != nil {
		e.events.stats.Unverified += int64(n)
	} else {
		e.events.stats.Verified += int64(n)
	}
	e.output.consume(n)
}

// DiscardOutput drops Output, and reports that.
func (e *End) DiscardOutput() {
	n := len(e.output.front())
	e.output.chunks[0].from.damaged = true
	e.Report(Event{Kind: Undelivered, Length: int64(n)})
	e.output.consume(n)
}

// ReportTruncation reports that the peer's stream has broken off where it stands. The
// reason may be empty.
func (e *End) ReportTruncation(reason string) {
	e.Report(Event{Kind: Truncated, Offset: int64(e.peer.stream.next), Reason: reason})
}

// ReportBounce takes back n bytes of output that were consumed, and then did not arrive.
func (e *End) ReportBounce(n int) {
	if stats := &e.events.stats; e.bare != nil {
		stats.Unverified = max(stats.Unverified-int64(n), 0)
	} else {
		stats.Verified = max(stats.Verified-int64(n), 0)
	}
	e.peer.stream.damaged = true
	e.Report(Event{Kind: Undelivered, Length: int64(n)})
}

// receiveWindow returns how far the peer may run ahead of the output. Over UDP, a
// peer that knows no acks has no other limit, so its window must fit the socket.
func (e *End) receiveWindow() int {
	wire := e.config.Wire
	if wire.ByteTime > 0 || e.config.Datagrams || wire.Datagrams && !e.peer.extended {
		return NarrowReceiveWindow
	}
	return WideReceiveWindow
}

// room returns the receive window to tell the peer. It is 0 while bytes of an earlier run of
// the peer are still in the output queue, so that restarts cannot make the queue grow.
func (e *End) room() int {
	if e.output.size > e.peer.stream.queued {
		return 0
	}
	return e.receiveWindow()
}
