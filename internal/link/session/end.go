// Package session is the link's protocol, which docs/link.md describes. It does no
// I/O, reads no clock and calls nothing back: bytes and the time go in, and wire
// bytes, plaintext, events and the next deadline come out.
//
//	InputBuffer, AddInput → sendBuffer or datagramQueue → Send → wire
//	Output, Consume       ← outputQueue ← receiveStream ← Receive ← wire
//
// Package recovery finds the losses, measures the line and sets the pace. The nagleTimer
// and turns fit the frames to a slow line and to a half-duplex one.
package session

import (
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

// An End is one run of one end of a link. It is not safe for concurrent use. Its
// methods act at the time last given to Advance.
type End struct {
	config   Config
	codec    frame.Codec
	bare     *bareLink // in the place of codec, or nil
	random   *rand.Rand
	baseTick time.Duration
	lineRate float64

	start, now time.Time
	nextTick   time.Time
	ticks      int
	changes    int
	events     eventQueue

	paths    []*Path
	unused   frame.Sealer // for hellos and answers, under an id that no session has had
	unusedID frame.ID
	serial   uint32
	limiter  answerLimiter
	session  *session // or nil
	peer     *peer    // never nil
	absence  absence

	plain     Plain
	stream    sendBuffer
	datagrams datagramQueue
	sent      uint64 // the offset of the first input that was never sent
	origin    uint64 // see status
	confirmed uint64 // the input before this offset has arrived, or was reported
	output    outputQueue

	ceiling recovery.Pacer // for Config.Rate
	line    recovery.Pacer // how long the line is busy, going by its nominal rate
	nagle   nagleTimer
	turns   turns

	saidSplit, saidNoResend bool

	leaving   bool
	leftAt    int  // the tick
	vanished  bool // the peer had fallen silent by then
	farewells int  // how many statuses have said that this end is leaving
	closed    bool
	err       error

	// Scratch space.
	ack     recovery.Ack
	payload []byte
}

// New starts an end at the given time.
func New(config Config, now time.Time) (*End, error) {
	if err := config.Check(); err != nil {
		return nil, err
	}
	e := &End{
		config:   config,
		random:   rand.New(rand.NewPCG(binary.BigEndian.Uint64(config.Run[:]), 0)),
		baseTick: config.baseTick(),
		lineRate: config.lineRate(),
		start:    now,
		now:      now,
		absence:  absence{evidence: sawNothing},
		plain:    Plain{Connection: 1},
	}
	e.events.now = &e.now
	e.peer = e.newPeer(0)
	e.nextTick = now.Add(e.Tick())
	e.output = outputQueue{datagrams: config.Datagrams, chunkSize: min(e.receiveWindow()/4, BulkBatch)}
	e.turns.handOver(now, now.Add(e.jitter(e.Tick())))
	if config.Bare {
		e.bare = newBareLink(config.Key)
		return e, nil
	}
	var err error
	e.codec, err = codec.New(config.Key, sealedFormat)
	if err != nil {
		return nil, err
	}
	e.takeUnusedID()
	return e, nil
}

// Advance moves the End's time forward, and does what has become due.
func (e *End) Advance(now time.Time) {
	e.now = later(e.now, now)
	if e.closed {
		return
	}
	if e.peer.stream.advance(e.now) {
		e.updatePeerState()
	}
	e.turns.advance(e.now)
	if !e.now.Before(e.nextTick) {
		e.onTick()
		e.nextTick = e.now.Add(e.Tick())
	}
}

// Deadline returns when to call Advance and ask WantsToSend again, if nothing else
// happens before. It lies in the future.
func (e *End) Deadline() time.Time {
	deadline := e.nextTick
	consider := func(t time.Time) {
		if t.After(e.now) && t.Before(deadline) {
			deadline = t
		}
	}
	consider(e.peer.stream.giveUpAt)
	consider(e.ceiling.Next())
	for _, p := range e.paths {
		consider(p.helloAt)
	}
	if e.halfDuplex() {
		consider(e.turns.takeAt)
		consider(e.turnEndsAt())
	}
	if e.session == nil {
		return deadline
	}
	if e.hasData() {
		consider(e.peer.sender.NextSendAt())
		consider(e.holdSmallWritesUntil())
	}
	if at, ok := e.ackDueAt(); ok {
		consider(at)
	}
	if at, ok := e.probeDueAt(); ok {
		consider(at)
	}
	return deadline
}

// Tick returns the present length of a tick. It follows the line's speed and the
// measured round trip.
func (e *End) Tick() time.Duration {
	tick := max(e.baseTick, min(e.peer.sender.RoundTrip()/2, maxTick))
	if e.halfDuplex() {
		return max(2*e.baseTick, tick)
	}
	return tick
}

// Ticks returns how many ticks have passed.
func (e *End) Ticks() int { return e.ticks }

// Changes grows with each tick, when the last of the input has been sent, and whenever
// Peer or Parted may have changed other than by the flow of data.
func (e *End) Changes() int { return e.changes }

func (e *End) halfDuplex() bool {
	if e.session != nil && !e.peer.extended {
		return false // the first release takes no turns
	}
	return e.config.HalfDuplex || e.peer.status.halfDuplex
}

func (e *End) jitter(limit time.Duration) time.Duration {
	return time.Duration(e.random.Int64N(int64(limit)))
}

// SetPlain changes what the peer is told about the plain endpoint. If that is an end of
// the input, the peer takes it to come after all the bytes that have been sent so far.
func (e *End) SetPlain(plain Plain) { e.plain = plain }

// Stats returns the totals so far.
func (e *End) Stats() Stats { return e.events.stats }

// Report adds an event of the caller's.
func (e *End) Report(event Event) { e.events.add(event) }

// TakeEvents appends the events since its last call to list.
func (e *End) TakeEvents(list []Event) []Event {
	list = append(list, e.events.events...)
	e.events.events = e.events.events[:0]
	return list
}

// Leave stops the sending of data, and tells the peer. The End should run on until
// Parted, or for a few ticks. A cause other than nil is what Err returns.
func (e *End) Leave(cause error) {
	if e.err == nil && !e.closed {
		e.err = cause
	}
	if e.leaving {
		return
	}
	e.leaving = true
	e.leftAt = e.ticks
	e.vanished = e.session != nil && (e.session.silent >= QuietTicks || e.session.route.path == nil)
	e.updatePeerState()
}

// Leaving reports whether the End is leaving, and for how many ticks it has been.
func (e *End) Leaving() (ticks int, leaving bool) { return e.ticks - e.leftAt, e.leaving }

// Err returns the failure for which the End is leaving, or nil.
func (e *End) Err() error { return e.err }

// Parted reports whether a leaving end has no more to say or hear.
func (e *End) Parted() bool {
	if e.bare != nil {
		return !e.Busy()
	}
	s, p := e.session, e.peer
	if s == nil || s.route.path == nil || s.route.path.broken || s.silent >= SilentTicks {
		return true
	}
	// The first release shows only that it no longer counts this end as heard.
	noticed := p.status.seesLeaving || !p.extended && s.peerDeaf
	noticed = p.status.leaving || noticed && e.confirmed == e.sent
	return !e.owesFarewell() && s.said.settled == p.stream.settled && !s.route.path.sending && noticed
}

// Close reports what is left open, and closes every path.
func (e *End) Close() {
	if e.closed {
		return
	}
	if s := e.session; s != nil {
		e.dropPeer(e.vanished && s.silent >= e.ticks-e.leftAt)
	}
	if e.hasUnfinishedInput() {
		e.Report(Event{Kind: Unsent, Offset: int64(e.sent)})
	}
	if !e.output.empty() {
		e.Report(Event{Kind: Undelivered, Length: int64(e.output.size)})
	}
	for len(e.paths) > 0 {
		e.removePath(e.paths[0])
	}
	e.closed = true
	e.events.closed = true
	e.changes++
}

// Closed reports whether Close was called.
func (e *End) Closed() bool { return e.closed }

func (e *End) hasUnfinishedInput() bool { return e.HasUnsent() || e.plain.Unfinished }
