package link

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"time"

	"github.com/sssc/sssc/internal/endpoint"
)

func (l *link) servePlain(ctx context.Context) {
	plain := redialler{link: l, port: l.Plain}
	switch {
	case l.plain.Once:
		if conn := plain.connect(ctx); conn != nil {
			l.spawn(l.plain, func() { l.converse(conn) })
		}
	case l.plain.Listens && l.plain.Calls:
		l.acceptCalls(ctx, &plain)
	default:
		for l.awaitCaller() {
			conn := plain.connect(ctx)
			if conn == nil {
				return
			}
			start := time.Now()
			if asked := l.converse(conn); !asked {
				plain.pause(ctx, time.Since(start))
			}
		}
	}
}

// acceptCalls serves one client at a time, and notices the next one meanwhile.
func (l *link) acceptCalls(ctx context.Context, plain *redialler) {
	for {
		conn := plain.connect(ctx)
		if conn == nil {
			return
		}
		l.locked(func() {
			l.call.queued = true
			for l.review(); l.call.conn != nil && !l.stopped; {
				l.changed.Wait()
			}
			l.beginCall(conn)
		})
		l.goroutines.Go(func() { l.locked(func() { l.holdCall(conn) }) })
	}
}

// awaitCaller takes the mutex. It holds a TCP dial back until the other end has
// a use for it, and reports false if the link has stopped.
func (l *link) awaitCaller() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	for l.plain.Calls && !l.stopped && !l.wantsCall() {
		l.changed.Wait()
	}
	return !l.stopped
}

// converse takes the mutex, and serves one plain connection. It reports whether
// the peer will ask for the next.
func (l *link) converse(conn endpoint.Conn) (asked bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.beginCall(conn)
	l.holdCall(conn)
	return l.paired() && l.peer.status.accepts
}

func (l *link) holdCall(conn endpoint.Conn) {
	err := l.readPlain(conn)
	atEnd := errors.Is(err, io.EOF)
	switch {
	case l.plain.Once && !atEnd:
		l.fail(err)
		return
	case l.plain.Once && l.sent == 0 && !l.plain.File:
		l.call.state = inputMute
	case l.plain.Once:
		l.call.state, l.idle = inputFinal, 0
	case l.plain.Calls:
		l.call.state, l.idle = callEnded, 0
		if !atEnd || l.call.broken {
			l.hangUp()
		}
		for l.review(); !l.stopped && !l.callOver(); {
			l.changed.Wait()
		}
		fallthrough
	default:
		l.hangUp()
		l.endCall()
	}
	l.review()
}

// readPlain offers each read to the wire, and reads on when all of it is taken.
func (l *link) readPlain(conn endpoint.Conn) (err error) {
	if l.call.buffer == nil {
		l.call.buffer = make([]byte, max(wholeFrames(bulkBatch, l.frame), maxPlainDatagram))
	}
	for buffer := l.call.buffer; err == nil; {
		var n int
		var from netip.AddrPort
		l.unlocked(func() { n, from, err = conn.Receive(buffer) })
		if l.stopped || l.call.abandoned {
			return io.ErrClosedPipe
		}
		if n > 0 || l.plain.Datagrams && err == nil {
			l.offer(buffer[:n], from)
		}
		for (l.waiting && !l.call.abandoned || l.lent > 0) && !l.stopped {
			l.changed.Wait()
		}
	}
	return err
}

func (l *link) offer(input []byte, from netip.AddrPort) {
	if l.plain.Datagrams && len(input) > l.frame && !l.call.split && (!l.Bare || l.wire.Datagrams) {
		l.call.split = true
		l.emit(Event{Kind: Split, Length: int64(len(input))})
	}
	if from != l.call.replyTo {
		l.call.replyTo = from
		l.queue.ready.Signal()
	}
	l.input, l.waiting = input, true
	for _, p := range l.paths {
		if p.trusted {
			p.due.Signal()
		}
	}
}

// hasUnsent reports whether input is known to be left over.
func (l *link) hasUnsent() bool {
	return l.waiting || l.plain.File && l.call.state != inputFinal
}

// take removes n bytes from the input, which the caller must use before it lets
// go of the mutex.
func (l *link) take(n int) []byte {
	taken := l.input[:n]
	l.input, l.sent = l.input[n:], l.sent+uint64(n)
	l.stats.Sent += int64(n)
	if l.waiting = len(l.input) > 0; !l.waiting && l.lent == 0 {
		l.changed.Broadcast()
	}
	return taken
}

// lend is take for bulk work: f runs without the mutex.
func (l *link) lend(n int, f func([]byte)) {
	l.lent++
	taken := l.take(n)
	l.unlocked(func() { f(taken) })
	if l.lent--; !l.waiting {
		l.changed.Broadcast()
	}
}

// deliver writes the queue to the plain endpoint.
func (l *link) deliver() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for !l.stopped {
		switch {
		case l.queue.frontIsSpoiled():
			l.discardChunk()
			l.review()
		case l.queue.empty() || !l.canDeliver():
			l.queue.ready.Wait()
			continue
		case l.call.broken:
			l.discardChunk()
		default:
			l.writeChunk()
		}
		if l.queue.empty() && (l.peer.status.input.isEnd() || l.peer.status.leaving || l.leaving) {
			l.review()
		}
	}
}

func (l *link) writeChunk() {
	conn, to, data := l.call.conn, l.call.replyTo, l.queue.front()
	var n int
	var err error
	l.unlocked(func() { n, err = conn.Send(data, to) })
	if l.stopped {
		return
	}
	if l.Bare {
		l.stats.Unverified += int64(n)
	} else {
		l.stats.Verified += int64(n)
	}
	l.consume(n)
	if err == nil || conn != l.call.conn {
		return
	}
	l.hangUp()
	if l.plain.Once {
		l.fail(err)
	}
	l.review()
}

// discardChunk keeps what was meant for one client from the next.
func (l *link) discardChunk() {
	n := len(l.queue.front())
	l.queue.chunks[0].from.damaged = true
	l.emit(Event{Kind: Undelivered, Length: int64(n)})
	l.consume(n)
}

func (l *link) consume(n int) {
	l.queue.consume(n)
	l.idle = 0
	if l.Bare {
		l.changed.Broadcast()
	}
	for _, p := range l.paths {
		if p.trusted && l.peer.settled-l.peer.told >= uint64(l.window/4) {
			p.due.Signal()
		}
	}
}
