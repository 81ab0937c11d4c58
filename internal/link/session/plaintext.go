package session

import (
	"slices"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
)

// staleTicks is how long a datagram may wait for the line, once a peer has been up.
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
	if limit := e.protocol.inputLimit(); e.unsent() <= limit/2 {
		return limit - e.unsent()
	}
	return 0
}

// InputBuffer returns room to read a byte stream into, while InputRoom is not zero.
// It may be filled while the End does other things, until AddInput or DiscardInput.
func (e *End) InputBuffer() []byte { return e.stream.reserve(e.InputRoom()) }

// AddInput takes the first n bytes of the InputBuffer.
func (e *End) AddInput(n int) {
	e.protocol.onInput()
	e.stream.commit(n)
	e.signals = 0
}

// AddSignals is AddInput for bytes of a multiplexer that hold no data of any connection, such
// as its word that one has closed. If the link ends with only these on their way, nothing is lost.
func (e *End) AddSignals(n int) {
	e.protocol.onInput()
	e.stream.commit(n)
	e.signals += uint64(n)
}

// dataEnd returns the offset after the latest input that is no signal.
func (c *core) dataEnd() uint64 { return c.InputOffset() - c.signals }

// AddDatagram takes a copy of a datagram. One that does not fit a frame goes in pieces.
func (e *End) AddDatagram(datagram []byte) {
	e.protocol.onInput()
	limit := e.config.longestWholeDatagram()
	if len(datagram) <= limit {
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
	e.dropExcessDatagrams()
}

// DiscardInput drops the bytes of a stream that were never sent, and reports any.
func (e *End) DiscardInput() {
	e.events.addRange(Dropped, e.sent, e.dataEnd())
	e.signals -= min(e.signals, uint64(e.unsent()))
	e.stream.truncate(e.sent)
}

// HasUnsent reports whether any input has not been sent yet.
func (c *core) HasUnsent() bool { return c.unsent() > 0 || len(c.datagrams.waiting) > 0 }

// InputOffset returns how many bytes of input the End has taken.
func (c *core) InputOffset() uint64 { return c.sent + uint64(c.unsent()) }

func (c *core) unsent() int {
	if c.config.Datagrams {
		return c.datagrams.size
	}
	return int(c.stream.end - c.sent)
}

// markSent moves past n bytes of input. If they may have to be sent again, they are kept.
func (c *core) markSent(n int, keep bool) {
	c.sent += uint64(n)
	c.events.stats.Sent += int64(n)
	if !c.HasUnsent() {
		c.changes++ // The end of the input may follow now.
	}
	if !keep {
		c.stream.release(c.sent)
	}
}

// staleBefore returns the time before which a datagram must have been taken to be stale now.
func (e *End) staleBefore() time.Time { return e.now.Add(-staleTicks * e.Tick()) }

func (e *End) hasStaleDatagram() bool { return e.datagrams.olderThan(e.staleBefore()) }

// dropExpiredDatagrams drops those whose time is up. It runs whenever the time moves, so
// none is ever sent late, however long the peer was away. A late command can do harm.
func (e *End) dropExpiredDatagrams() {
	if e.flows.waiting > 0 {
		e.dropFlowsBefore(e.staleBefore())
	}
	if len(e.datagrams.waiting) == 0 {
		return
	}
	staleBefore := e.staleBefore()
	e.dropDatagramsWhile(func() bool { return e.datagrams.hasExpired(staleBefore) })
}

// dropExcessDatagrams bounds the datagrams that waited for the first peer, which are stale
// but have not expired. It keeps the latest that the queue holds or, once that peer is up,
// that the line can soon carry.
func (e *End) dropExcessDatagrams() {
	keep := maxQueuedBytes
	if rate := e.protocol.rate(); rate > 0 && e.Peer().Up {
		keep = max(recovery.BytesIn(e.baseTick, rate), e.config.FixedFrame())
	}
	e.dropDatagramsWhile(func() bool {
		return e.hasStaleDatagram() && (e.datagrams.size > keep || e.datagrams.full())
	})
}

// dropDatagramsWhile drops the oldest datagrams, and reports them. Their offsets are passed
// over, which shows the peer that they are missing.
func (e *End) dropDatagramsWhile(mustGo func() bool) {
	from := e.sent
	dropped := false
	for mustGo() {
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
	*e.outputTotal() += int64(n)
	e.output.consume(n)
}

// outputTotal returns the total in which output is counted.
func (e *End) outputTotal() *int64 {
	if e.config.Bare {
		return &e.events.stats.Unverified
	}
	return &e.events.stats.Verified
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
	e.Report(Event{Kind: Truncated, Offset: int64(e.protocol.incoming().next), Reason: reason})
}

// ReportBounce takes back n bytes of output that were consumed, and then did not arrive.
func (e *End) ReportBounce(n int) {
	total := e.outputTotal()
	*total = max(*total-int64(n), 0)
	e.protocol.incoming().damaged = true
	e.Report(Event{Kind: Undelivered, Length: int64(n)})
}
