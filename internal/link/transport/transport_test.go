package transport

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/streamtest"
)

// These tests run in virtual time. Each fails if it leaves a goroutine running.

var testKey = keys.Must(keys.Generate(keys.AESGCM, 8))

// A pipeConn is a Conn in memory, which records how it is used.
type pipeConn struct {
	net.Conn
	failWrites  atomic.Bool
	largestRead atomic.Int64
	closes      atomic.Int64
}

var errWrite = errors.New("the write has failed")

func newPipe() (a, b *pipeConn) {
	connA, connB := net.Pipe()
	return &pipeConn{Conn: connA}, &pipeConn{Conn: connB}
}

func (c *pipeConn) Receive(p []byte) (int, netip.AddrPort, error) {
	c.largestRead.Store(max(c.largestRead.Load(), int64(len(p))))
	n, err := c.Read(p)
	return n, netip.AddrPort{}, err
}

func (c *pipeConn) Send(p []byte, _ netip.AddrPort) (int, error) {
	if c.failWrites.Load() {
		return 0, errWrite
	}
	return c.Write(p)
}

func (c *pipeConn) Close() error {
	c.closes.Add(1)
	return c.Conn.Close()
}

// A testEnd is a started Transport, with what it has told its user.
type testEnd struct {
	*Transport
	wire      session.Wire
	reactions int
	endings   []error // of its connections
}

func startEnd(t *testing.T, wire session.Wire, onEvent func(session.Event)) *testEnd {
	config := session.Config{Key: testKey, Run: session.NewRunID(), Wire: wire}
	e := &testEnd{Transport: keys.Must(New(config)), wire: wire}
	e.Start(func() { e.reactions++ }, onEvent)
	t.Cleanup(func() {
		e.Locked(e.End.Close)
		e.Finish(t.Context())
	})
	return e
}

func (e *testEnd) attach(conn Conn) {
	e.Go(e.Attach(conn, e.wire, func(err error) { e.endings = append(e.endings, err) }))
}

func (e *testEnd) await(ready func() bool) { e.Locked(func() { e.Wait(ready) }) }

func (e *testEnd) isUp() bool { return e.End.Peer().Up }

func (e *testEnd) write(data []byte) {
	e.Lock()
	defer e.Unlock()
	for len(data) > 0 {
		e.Wait(func() bool { return e.End.InputRoom() > 0 })
		n := copy(e.End.InputBuffer(), data)
		e.End.AddInput(n)
		data = data[n:]
	}
}

func (e *testEnd) read(size int) (data []byte) {
	e.Lock()
	defer e.Unlock()
	for len(data) < size {
		e.Wait(e.End.HasOutput)
		output := e.End.Output()
		data = append(data, output...)
		e.End.Consume(len(output))
	}
	return data
}

// startPair returns two ends that hear each other, and the first one's connection.
func startPair(t *testing.T, wire session.Wire) (near, far *testEnd, nearConn *pipeConn) {
	nearConn, farConn := newPipe()
	near = startEnd(t, wire, nil)
	far = startEnd(t, wire, nil)
	near.attach(nearConn)
	far.attach(farConn)
	near.await(near.isUp)
	far.await(far.isUp)
	return near, far, nearConn
}

func TestABadConfigIsRefused(t *testing.T) {
	if _, err := New(session.Config{}); !errors.Is(err, keys.ErrNoKey) {
		t.Errorf("got %v", err)
	}
}

func TestBytesCrossAndTheReadBufferGrowsWithThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, conn := startPair(t, session.Wire{})
		data := streamtest.Bytes(streamtest.Rand(t), 3<<20)
		go far.write(data)
		if !bytes.Equal(near.read(len(data)), data) {
			t.Error("other bytes have arrived")
		}
		if size := conn.largestRead.Load(); size <= smallRead || size > largestRead {
			t.Errorf("the largest read was of %d bytes", size)
		}
	})
}

func TestAStrangerEarnsNoLargeReadBuffer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, stranger := newPipe()
		startEnd(t, session.Wire{}, nil).attach(conn)
		stranger.Write(streamtest.Bytes(streamtest.Rand(t), 1<<20))
		if size := conn.largestRead.Load(); size != smallRead {
			t.Errorf("the largest read was of %d bytes", size)
		}
	})
}

func TestTheTimerAloneDrivesTheTicksAndTheReactions(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := startEnd(t, session.Wire{}, nil)
		begin := time.Now()
		e.await(func() bool { return e.reactions == 8 })
		if took := time.Since(begin); took != 8*session.MinTick {
			t.Errorf("8 ticks took %v", took)
		}
	})
}

func TestUnlockWakesOnlyThoseWhoCanGoOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e := startEnd(t, session.Wire{}, nil)
		level := 0
		var woken atomic.Int64
		for needed := 1; needed <= 3; needed++ {
			go func() {
				e.await(func() bool { return level >= needed })
				woken.Add(1)
			}()
		}
		for _, next := range []int{0, 2, 3} {
			e.Locked(func() { level = next })
			synctest.Wait()
			if woken.Load() != int64(next) {
				t.Errorf("at level %d, %d goroutines have gone on", next, woken.Load())
			}
		}
	})
}

func TestASlowEventHandlerGetsABoundedBacklogInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count = 3 * maxPendingEvents
		var offsets []int64
		gate := make(chan struct{})
		e := startEnd(t, session.Wire{}, func(event session.Event) {
			<-gate
			offsets = append(offsets, event.Offset)
		})
		for i := range int64(count) {
			e.Locked(func() { e.End.Report(session.Event{Kind: session.Lost, Offset: i, Length: 1}) })
			synctest.Wait()
		}
		close(gate)
		synctest.Wait()
		if len(offsets) != 1+maxPendingEvents || !slices.IsSorted(offsets) {
			t.Errorf("the handler got %d events, or got them out of order", len(offsets))
		}
		e.Locked(func() {
			if lost := e.End.Stats().Lost; lost != count {
				t.Errorf("the totals count %d of %d", lost, count)
			}
		})
	})
}

func TestFinishWaitsForTheEventHandlerUntilItsContextIsDone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate := make(chan struct{})
		defer close(gate)
		e := startEnd(t, session.Wire{}, func(session.Event) { <-gate })
		e.Locked(func() {
			e.End.Report(session.Event{Kind: session.Noise})
			e.End.Close()
		})
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		begin := time.Now()
		e.Finish(ctx)
		if took := time.Since(begin); took != time.Minute+session.MinTick {
			t.Errorf("it took %v", took)
		}
	})
}

func TestAConnectionThatEndsIsReportedAndClosedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, conn := startPair(t, session.Wire{})
		far.Locked(far.End.Close)
		time.Sleep(time.Second)
		near.Locked(func() {
			if len(near.endings) != 1 || conn.closes.Load() != 1 || near.isUp() {
				t.Errorf("it ended with %v, and was closed %d times", near.endings, conn.closes.Load())
			}
		})
	})
}

func TestAFailedWriteEndsASerialWire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _, conn := startPair(t, session.Wire{})
		conn.failWrites.Store(true)
		near.await(func() bool { return len(near.endings) > 0 })
		if near.endings[0] != errWrite {
			t.Errorf("it ended with %v", near.endings)
		}
	})
}

func TestATCPWireIsStillReadAfterAFailedWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far, conn := startPair(t, session.Wire{Connections: true})
		conn.failWrites.Store(true)
		near.await(func() bool { return !near.isUp() })
		far.write([]byte("last words"))
		if got := near.read(10); string(got) != "last words" || conn.closes.Load() != 0 {
			t.Errorf("read %q, with the connection closed %d times", got, conn.closes.Load())
		}
	})
}

// A portConn is a serial Conn, which counts the writes that did not wait for the port.
type portConn struct {
	*pipeConn
	queued atomic.Int64
}

func (c *portConn) Queue(p []byte) (int, error) {
	c.queued.Add(1)
	return c.Write(p)
}

func TestASerialPortIsDrainedUntilThePeerAcknowledges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		nearConn, farConn := newPipe()
		port := &portConn{pipeConn: nearConn}
		near := startEnd(t, session.Wire{}, nil)
		near.attach(port)

		farConn.SetReadDeadline(time.Now().Add(time.Second))
		io.Copy(io.Discard, farConn)
		if port.queued.Load() != 0 {
			t.Error("hellos were queued, so they could pile up in the driver")
		}

		farConn.SetReadDeadline(time.Time{})
		far := startEnd(t, session.Wire{}, nil)
		far.attach(farConn)
		near.write([]byte("data"))
		far.read(4)
		if port.queued.Load() == 0 {
			t.Error("data waited for the port, so the line would idle between frames")
		}
	})
}
