package session

import (
	"bytes"
	"encoding/binary"
	"math"
	"time"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// A flow is the datagrams of one channel. They bypass the byte stream, in frames of their
// own, so that they are never sent again and never wait for a connection's lost bytes.

const (
	// MaxFlows is how many numbers a flow can have.
	MaxFlows = 32
	// MaxFlowDatagram is the longest datagram of a flow. It fits a frame on any wire.
	MaxFlowDatagram = 1100
)

// A FlowDatagram is one that has arrived.
type FlowDatagram struct {
	Flow int
	Data []byte
}

// flows hold the datagrams of all channels, in both directions.
type flows struct {
	queues  [MaxFlows]datagramQueue
	waiting int    // datagrams in all queues
	turn    int    // the queue that is served next
	offset  uint64 // the bytes that this run has sent or dropped
	nagle   nagleTimer

	arrived     []FlowDatagram
	arrivedSize int
}

func (f *flows) size() (bytes int) {
	for i := range f.queues {
		bytes += f.queues[i].size
	}
	return bytes
}

// dropFirst removes the oldest datagram of a queue, and passes over its bytes.
func (f *flows) dropFirst(q *datagramQueue) {
	f.offset += uint64(q.drop(1))
	f.waiting--
}

// fill appends datagrams to a payload of up to limit bytes, one from each queue in turn so
// that a flood on one channel does not starve another. The first goes even if it is longer.
func (f *flows) fill(payload []byte, limit int) []byte {
	for count := 0; f.waiting > 0; f.turn = (f.turn + 1) % MaxFlows {
		q := &f.queues[f.turn]
		if len(q.waiting) == 0 {
			continue
		}
		longer := appendDatagram(append(payload, byte(f.turn)), q.waiting[0].data)
		if len(longer) > limit && count > 0 {
			break
		}
		payload = longer
		f.dropFirst(q)
		count++
	}
	return payload
}

// FlowHasRoom reports whether a flow takes another datagram now.
func (e *End) FlowHasRoom(flow int) bool { return !e.flows.queues[flow].full() }

// AddFlowDatagram takes a copy of a datagram of up to MaxFlowDatagram bytes. The flow is a
// number below MaxFlows that has a meaning to the present run of the peer. If that run ends
// first, or the datagram waits too long, it is dropped.
func (e *End) AddFlowDatagram(flow int, datagram []byte) {
	e.protocol.onInput()
	e.flows.queues[flow].push(e.now, datagram)
	e.flows.waiting++
}

// HasUnsentFlows reports whether any datagram of a flow waits to be sent.
func (e *End) HasUnsentFlows() bool { return e.flows.waiting > 0 }

// HasFlowDatagrams reports whether TakeFlowDatagrams has any.
func (e *End) HasFlowDatagrams() bool { return len(e.flows.arrived) > 0 }

// TakeFlowDatagrams returns those that have arrived since its last call.
func (e *End) TakeFlowDatagrams() []FlowDatagram {
	arrived := e.flows.arrived
	e.events.stats.Verified += int64(e.flows.arrivedSize)
	e.flows.arrived = nil
	e.flows.arrivedSize = 0
	return arrived
}

// dropFlowsBefore drops the datagrams that were taken before a time, and reports them.
func (c *core) dropFlowsBefore(t time.Time) {
	f := &c.flows
	from, waiting := f.offset, f.waiting
	for i := range f.queues {
		for f.queues[i].olderThan(t) {
			f.dropFirst(&f.queues[i])
		}
	}
	if f.waiting < waiting {
		c.Report(Event{Kind: Dropped, Offset: int64(from), Length: int64(f.offset - from), Reason: ReasonDatagrams})
	}
}

// dropWaitingFlows drops all that waited for a run of the peer that is gone.
func (c *core) dropWaitingFlows() { c.dropFlowsBefore(c.now.Add(time.Nanosecond)) }

func (e *sealedLink) hasSendableFlows() bool {
	return e.flows.waiting > 0 && e.peer.up && !e.isLeaving()
}

func (e *sealedLink) canSendFlows() bool {
	return e.hasSendableFlows() && e.congestionAllows() && !e.now.Before(e.holdFlowsUntil())
}

// holdFlowsUntil is holdSmallWritesUntil for the flows.
func (e *sealedLink) holdFlowsUntil() time.Time {
	if !e.peer.sender.IsSlow() || e.halfDuplex() || e.flows.size() >= e.frameSize() {
		return time.Time{}
	}
	return e.flows.nagle.dueAt()
}

func (e *sealedLink) sealFlows(wire []byte) []byte {
	f := &e.flows
	size := e.frameSize()
	f.nagle.onFrame(e.now, f.size() < size)
	from := f.offset
	e.payload = f.fill(binary.AppendUvarint(e.payload[:0], from), size)
	e.events.stats.Sent += int64(f.offset - from)
	// Under a feedback cipher, a frame can end early at a marker. The peer then reports the
	// datagrams that were cut off as lost.
	wire, _ = e.seal(wire, e.payload, kindFlows, reorder.Range{})
	e.peer.sender.CountLastFrame()
	if f.waiting == 0 {
		e.changes++
	}
	return wire
}

// onFlows takes a frame of datagrams that is the newest of the session. An older frame has
// been given up already, so no datagram comes twice or out of order.
func (e *sealedLink) onFlows(payload []byte) {
	offset, n := binary.Uvarint(payload)
	if n <= 0 || offset > math.MaxInt64 {
		return
	}
	e.flowsSentUpTo(offset)
	f := &e.flows
	rest := payload[n:]
	for len(rest) > 0 {
		datagram, after, ok := cutDatagram(rest[1:])
		if !ok {
			return
		}
		e.peer.flowOffset += uint64(len(datagram))
		if len(f.arrived) < maxQueuedDatagrams && f.arrivedSize < WideReceiveWindow {
			f.arrived = append(f.arrived, FlowDatagram{int(rest[0]), bytes.Clone(datagram)})
			f.arrivedSize += len(datagram)
		} else {
			e.peer.stream.damaged = true
			e.Report(Event{Kind: Undelivered, Length: int64(len(datagram))})
		}
		rest = after
	}
}

// flowsSentUpTo reports the bytes of datagrams that are missing before an offset.
func (e *sealedLink) flowsSentUpTo(offset uint64) {
	p := e.peer
	if offset > p.flowOffset {
		e.Report(Event{Kind: Lost, Offset: int64(p.flowOffset), Length: int64(offset - p.flowOffset), Reason: ReasonDatagrams})
		p.flowOffset = offset
		p.stream.damaged = true
	}
}
