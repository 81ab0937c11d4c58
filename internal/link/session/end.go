// Package session is the link's protocol, which docs/reference/link-protocol.md describes. It does no
// I/O, reads no clock and calls nothing back: bytes and the time go in, and wire
// bytes, plaintext, events and the next deadline come out.
//
//	InputBuffer, AddInput → sendBuffer or datagramQueue → Send → wire
//	Output, Consume       ← outputQueue ← receiveStream ← Receive ← wire
//
// An End holds the plaintext, the paths and the clock, and leaves the wire to one of two
// protocols. A sealedLink has frames, a handshake and acknowledgements, and a bareLink has
// none of them. Package recovery finds the losses of a sealedLink, and sets its pace.
package session

import (
	"net/netip"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
)

// An End is one run of one end of a link. It is not safe for concurrent use. Its
// methods act at the time last given to Advance.
type End struct {
	*core
	protocol protocol
	meter    rateMeter
	uncoded  []byte // scratch space for the line code
}

// A protocol moves plaintext between the queues of a core and the wire.
type protocol interface {
	onPathOpened(p *Path)
	onPathClosed(p *Path)
	canReceive() bool
	// onActivity sees the wire as it arrives, and receive sees it after the line code.
	onActivity(p *Path, wire []byte)
	receive(p *Path, wire []byte, from netip.AddrPort)
	wantsToSend(p *Path) bool
	// send appends to an empty buffer what wantsToSend has promised.
	send(p *Path, buffer []byte) (wire []byte, to netip.AddrPort)

	// advance does what has become due, apart from the work of a tick.
	advance()
	onTick()
	tick() time.Duration
	// deadline returns the earliest time at which something becomes due, up to latest.
	deadline(latest time.Time) time.Time

	// updatePeerState is called after a path has changed, or the End has begun to leave.
	updatePeerState()
	describePeer() Peer
	// incoming returns the stream of the peer's present run.
	incoming() *receiveStream

	// onInput is called just before input is added.
	onInput()
	// inputLimit returns the most bytes of a stream that should wait to be sent.
	inputLimit() int
	// rate returns the bytes a second that the line seems to carry, or 0 if that is unknown.
	rate() float64

	onLeave()
	// parted reports whether a leaving end has no more to say or hear.
	parted() bool
	onClose()
}

// A core is the state that an End shares with its protocol.
type core struct {
	config   Config
	baseTick time.Duration

	start, now time.Time
	nextTick   time.Time
	ticks      int
	changes    int
	events     eventQueue

	paths   []*Path
	ceiling recovery.Pacer // for Config.Rate

	plain     Plain
	stream    sendBuffer
	datagrams datagramQueue
	sent      uint64 // the offset of the first input that was never sent
	signals   uint64 // bytes at the end of the input that came from AddSignals
	flows     flows
	saidSplit bool
	output    outputQueue

	closing closing
}

// New starts an end at the given time.
func New(config Config, now time.Time) (*End, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	c := &core{config: config, baseTick: config.baseTick(), start: now, now: now, plain: Plain{Connection: 1}}
	c.events.now = &c.now
	c.output = outputQueue{datagrams: config.Datagrams, chunkSize: min(config.receiveWindow(false)/4, BulkBatch)}
	protocol, err := newProtocol(c)
	if err != nil {
		return nil, err
	}
	c.nextTick = now.Add(protocol.tick())
	return &End{core: c, protocol: protocol, meter: newRateMeter(now)}, nil
}

func newProtocol(c *core) (protocol, error) {
	if c.config.Bare {
		return newBareLink(c), nil
	}
	return newSealedLink(c)
}

// Advance moves the End's time forward, and does what has become due.
func (e *End) Advance(now time.Time) {
	e.now = later(e.now, now)
	if e.Closed() {
		return
	}
	e.dropExpiredDatagrams()
	e.protocol.advance()
	if e.now.Before(e.nextTick) {
		return
	}
	e.noteFlushProgress()
	e.ticks++
	e.dropExcessDatagrams()
	e.protocol.onTick()
	e.protocol.updatePeerState()
	e.meterTraffic()
	e.nextTick = e.now.Add(e.Tick())
}

// Deadline returns when to call Advance and ask WantsToSend again, if nothing else
// happens before. It lies in the future.
func (e *End) Deadline() time.Time {
	return e.protocol.deadline(e.sooner(e.nextTick, e.ceiling.Next()))
}

// sooner returns candidate if that lies between now and deadline, and otherwise deadline.
func (c *core) sooner(deadline, candidate time.Time) time.Time {
	if candidate.After(c.now) && candidate.Before(deadline) {
		return candidate
	}
	return deadline
}

// Tick returns the present length of a tick. It follows the line's speed and the
// measured round trip.
func (e *End) Tick() time.Duration { return e.protocol.tick() }

// Ticks returns how many ticks have passed.
func (e *End) Ticks() int { return e.ticks }

// Changes grows with each tick, when the last of the input has been sent, and whenever
// Peer or MayClose may have changed other than by the flow of data.
func (e *End) Changes() int { return e.changes }

// Peer returns the state of the peer.
func (e *End) Peer() Peer { return e.protocol.describePeer() }

// SetPlain changes what the peer is told about the plain endpoint. If that is an end of
// the input, the peer takes it to come after all the bytes that have been sent so far.
func (e *End) SetPlain(plain Plain) { e.plain = plain }

// Stats returns the totals so far.
func (e *End) Stats() Stats { return e.events.stats }

// Report adds an event.
func (c *core) Report(event Event) { c.events.add(event) }

// TakeEvents appends the events since its last call to list.
func (e *End) TakeEvents(list []Event) []Event {
	list = append(list, e.events.events...)
	e.events.events = e.events.events[:0]
	return list
}
