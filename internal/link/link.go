// Package link carries a plain endpoint over a wire endpoint, encrypted and in
// both directions. docs/link.md gives the protocol and the argument for it.
//
//	plain ─ readPlain → input ─ compose → writeWire ─→ wire
//	plain ← deliver ─── queue ← receive ─ readWire ←── wire
//
// Each of readPlain and deliver is a goroutine, and so are writeWire and
// readWire for each connection of the wire. One mutex guards the link, and a
// method expects it to be held unless it runs as a goroutine or says otherwise.
// It is let go for I/O and for the cipher's bulk work.
package link

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/sssc/sssc/internal/endpoint"
)

// A protocol is the sealed or the bare way to use a wire.
type protocol interface {
	// opened prepares a new connection. It returns the function that takes
	// what arrives there, which is called without the mutex.
	opened(*path) (receive func(wire []byte, from netip.AddrPort))
	closed(*path)
	// compose fills the path's buffer with what is due on it, if anything.
	compose(*path) (to netip.AddrPort, ok bool)
	tick()
	// review draws the consequences of a change of state.
	review()
	// inputDone reports whether an end on standard input has done its job.
	inputDone() bool
	// parted reports whether a leaving end has no more to say or hear.
	parted() bool
	// close reports what is left open at the exit.
	close()
}

type link struct {
	Config
	limits
	protocol    protocol
	wire, plain endpoint.Traits
	goroutines  sync.WaitGroup

	mu      sync.Mutex
	changed sync.Cond // wakes whoever waits on the input or the call
	stats   Stats
	paths   []*path
	peer    *peer
	call    call
	queue   queue

	input   []byte // read, and waiting to be sent
	waiting bool   // whether there is input, which may be an empty datagram
	lent    int    // how many are reading the input's buffer without the mutex
	sent    uint64 // the offset of input[0]
	idle    int    // ticks since the output last had something to do

	leaving   bool
	sinceLeft int // ticks
	err       error
	over      chan struct{}
	stopped   bool
}

// Run runs one end of a link until ctx is done, standard input has been dealt
// with, or an endpoint that cannot be reopened fails.
func Run(ctx context.Context, config Config) (Stats, error) {
	if err := config.Check(config.Wire.Traits()); err != nil {
		return Stats{}, err
	}
	return newLink(config, newRunID()).run(ctx)
}

func newLink(config Config, run runID) *link {
	l := &link{
		Config: config,
		limits: config.limits(),
		wire:   config.Wire.Traits(),
		plain:  config.Plain.Traits(),
		peer:   &peer{},
		over:   make(chan struct{}),
	}
	l.changed.L, l.queue.ready.L = &l.mu, &l.mu
	l.queue.chunkSize, l.queue.datagrams = min(l.window/4, bulkBatch), l.plain.Datagrams
	l.endCall()
	if config.Bare {
		l.protocol = newBare(l)
	} else {
		l.protocol = newSealed(l, run)
	}
	return l
}

func (l *link) run(ctx context.Context) (Stats, error) {
	// The endpoints outlive ctx by the time that it takes to say goodbye.
	serving, stopServing := context.WithCancel(context.WithoutCancel(ctx))
	l.goroutines.Go(func() { l.serveWire(serving) })
	l.goroutines.Go(func() { l.servePlain(serving) })
	l.goroutines.Go(l.deliver)

	ticker := time.NewTicker(l.tick)
	defer ticker.Stop()
	for interrupt := ctx.Done(); ; {
		select {
		case <-ticker.C:
			l.locked(l.onTick)
		case <-interrupt:
			interrupt = nil
			l.locked(l.interrupt)
		case <-l.over:
			stopServing()
			l.await()
			return l.stats, l.err
		}
	}
}

// await gives the goroutines a tick to end. One may be stuck in a write that
// nothing interrupts, to standard output or a serial port.
func (l *link) await() {
	ended := make(chan struct{})
	go func() {
		l.goroutines.Wait()
		close(ended)
	}()
	select {
	case <-ended:
	case <-time.After(l.tick):
	}
}

// spawn starts a goroutine that reads a port. Run does not wait for one that
// reads standard input.
func (l *link) spawn(port endpoint.Traits, f func()) {
	if port.Once {
		go f()
	} else {
		l.goroutines.Go(f)
	}
}

// locked takes the mutex for f.
func (l *link) locked(f func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f()
}

// unlocked lets go of the mutex for f.
func (l *link) unlocked(f func()) {
	l.mu.Unlock()
	defer l.mu.Lock()
	f()
}

func (l *link) onTick() {
	if l.queue.empty() {
		l.idle++
	}
	if l.leaving {
		l.sinceLeft++
	}
	l.protocol.tick()
	l.review()
}

func (l *link) lingered() bool { return l.linger >= 0 && l.idle >= l.linger && l.queue.empty() }

func (l *link) interrupt() {
	l.leaving = true
	l.review()
}

// fail ends the link with an error.
func (l *link) fail(err error) {
	if l.err == nil && !l.stopped {
		l.err = err
	}
	l.interrupt()
}

// review follows every change of state but the flow of data.
func (l *link) review() {
	if l.stopped {
		return
	}
	l.reviewCall()
	l.protocol.review()
	if !l.leaving && l.plain.Once && l.queue.empty() && l.protocol.inputDone() {
		l.leaving = true
	}
	if l.leaving && (l.sinceLeft >= leaveTicks || l.protocol.parted() && (l.queue.empty() || !l.canDeliver())) {
		l.stop()
	}
	l.changed.Broadcast()
	l.queue.ready.Signal()
	for _, p := range l.paths {
		p.due.Signal()
	}
}

func (l *link) stop() {
	l.protocol.close()
	if l.hasUnsent() {
		l.emit(Event{Kind: Unsent, Offset: int64(l.sent)})
	}
	if l.queue.size > 0 {
		l.emit(Event{Kind: Undelivered, Length: int64(l.queue.size)})
	}
	l.stopped = true
	for _, p := range l.paths {
		p.close()
	}
	l.hangUp()
	close(l.over)
}
