package tunnel

import (
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

// writePlain writes the peer's plaintext to the plain endpoint.
func (t *tunnel) writePlain() {
	ready := func() bool { return t.End.Closed() || t.End.HasOutput() && (t.outputIsSpoiled() || t.canDeliver()) }
	t.Lock()
	defer t.Unlock()
	for {
		t.Wait(ready)
		if t.End.Closed() {
			return
		}
		if t.outputIsSpoiled() || t.conn.closed {
			t.End.DiscardOutput() // what was meant for one client must not reach the next
		} else {
			t.writeOutput(t.conn)
		}
		t.idle.reset()
		awaitsDrain := t.End.Phase().IsLeaving() || t.peer.Leaving || t.peer.Input.IsEnd()
		if awaitsDrain && !t.End.HasOutput() {
			t.react()
		}
	}
}

// outputIsSpoiled reports whether the next output came from a run of the peer whose
// connection has been dropped. No other connection may get it.
func (t *tunnel) outputIsSpoiled() bool { return t.End.OutputRun() <= t.spoiledRun }

func (t *tunnel) canDeliver() bool {
	c := t.conn
	if c == nil || c.peerEnded || c.abandoned || t.plain.Datagrams && t.plain.Listens && !c.replyTo.IsValid() {
		return false
	}
	return !c.closed || t.paired()
}

func (t *tunnel) writeOutput(c *connection) {
	data, to := t.End.Output(), c.replyTo
	c.used = true
	var n int
	var err error
	c.writing = true
	t.Unlocked(func() { n, err = c.Send(data, to) })
	c.writing = false
	if t.End.Closed() {
		return
	}
	if err == nil || n > 0 {
		t.End.Consume(n)
	}
	t.reportStranded(c)
	if c != t.conn {
		return // The connection was replaced during the write.
	}
	switch {
	case err != nil && t.plain.Once:
		t.hangUp()
		t.leave(err)
	case err != nil:
		t.hangUpBroken(c)
		t.react()
	case t.plain.Datagrams:
		c.bounces.onSent(n, t.End.Ticks())
		t.reportBounces()
	}
}

// rememberedDatagrams is how many of the latest datagrams a bounce can be put down to.
const rememberedDatagrams = 64

// A bounceCounter turns a socket's count of datagrams that did not arrive into their
// lengths. The system does not say which they were, so it blames the latest.
type bounceCounter struct {
	reported int64
	lengths  []int
	sentAt   int // the tick of the latest
}

func (b *bounceCounter) onSent(length, tick int) {
	b.lengths = append(b.lengths[max(len(b.lengths)-rememberedDatagrams, 0):], length)
	b.sentAt = tick
}

// next returns the length of another datagram that has bounced, given the socket's count.
func (b *bounceCounter) next(count int64) (length int, ok bool) {
	last := len(b.lengths) - 1
	if b.reported >= count || last < 0 {
		return 0, false
	}
	b.reported++
	length = b.lengths[last]
	b.lengths = b.lengths[:last]
	return length, true
}

// report reports the datagrams that a socket has found undelivered since its last call.
func (b *bounceCounter) report(conn endpoint.Conn, end *session.End) {
	socket, ok := conn.(endpoint.Socket)
	if !ok {
		return
	}
	count := socket.Undelivered()
	for length, ok := b.next(count); ok; length, ok = b.next(count) {
		end.ReportBounce(length)
	}
}

func (t *tunnel) reportBounces() {
	if c := t.conn; c != nil {
		c.bounces.report(c.Conn, t.End)
	}
}

// awaitsBounce reports whether the latest datagram may yet turn out undelivered.
func (t *tunnel) awaitsBounce() bool {
	c := t.conn
	return c != nil && len(c.bounces.lengths) > 0 && t.End.Ticks() <= c.bounces.sentAt+1
}
