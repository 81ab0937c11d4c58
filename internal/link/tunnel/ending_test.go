package tunnel

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/wire/endpoint"
)

func TestFilesCrossBothWaysAndBothEndsFinish(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		for _, sizes := range [][2]int{{0, 0}, {1, 150_000}, {150_000, 150_000}} {
			files := [2][]byte{bytes.Repeat([]byte("a"), sizes[0]), randomBytes(t, sizes[1])}
			a, b := startWith(t, Config{Wire: w.plug(0)}, files[0]), startWith(t, Config{Wire: w.plug(1)}, files[1])
			if a.finish(patience).Damaged || b.finish(patience).Damaged {
				t.Errorf("%v: damage is reported: %+v, %+v", sizes, a.seen(), b.seen())
			}
			a.expectOutput(string(files[1]))
			b.expectOutput(string(files[0]))
		}
	})
}

func TestAnEndLingersForTheReply(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		// On the serial wire the request takes longer than the linger.
		request := string(randomBytes(t, 60_000))
		a, b := startWith(t, Config{Wire: w.plug(0)}, []byte(request)), start(t, Config{Wire: w.plug(1)})
		b.within(patience, "request", func() bool { return len(b.got()) == len(request) })
		for range 3 {
			time.Sleep(DefaultLinger * 3 / 4)
			b.say("reply ")
		}
		if a.finish(2*DefaultLinger).Damaged || b.finish(time.Second).Damaged {
			t.Error("damage is reported")
		}
		a.expectOutput("reply reply reply ")
	})
}

func TestAnEndLingersForFramesThatAreSlowToCross(t *testing.T) {
	for baud, frame := range map[int]int{300: 0, 1200: 0, 9600: 4096} {
		simulate(t, fmt.Sprint(baud), func(t *testing.T) {
			w, reply := fakeSerial(baud), randomBytes(t, 40_000)
			a := startWith(t, Config{Wire: w.plug(0), Frame: frame}, []byte("request"))
			b := startWith(t, Config{Wire: w.plug(1), Frame: frame}, reply)
			a.finish(time.Hour)
			b.finish(time.Hour)
			a.expectOutput(string(reply))
		})
	}
}

func TestLingerForever(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startWith(t, Config{Wire: w.plug(0), Linger: -1}, []byte("request")), start(t, Config{Wire: w.plug(1)})
		time.Sleep(time.Minute)
		b.stdin.Write([]byte("late"))
		b.stdin.Close()
		a.finish(time.Second)
		a.expectOutput("late")
	})
}

func TestTheEndOfInputSurvivesLoss(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := start(t, Config{Wire: w.plug(0)}), startWith(t, Config{Wire: w.plug(1)}, nil)
		a.say("all")
		b.hear("all", time.Second)
		w.tamper(0, dropAll)
		a.stdin.Close()
		time.Sleep(2 * time.Second)
		w.tamper(0, nil)
		if a.finish(time.Second).Damaged || b.finish(time.Second).Damaged {
			t.Error("damage is reported")
		}
	})
}

func TestASenderWhosePeerDiesSaysWhatIsUnconfirmed(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPair(t, w)
		b.kill(w, 1)
		a.stdin.Write([]byte("into the void"))
		a.stdin.Close()
		if stats := a.finish(11 * time.Second); stats.Unconfirmed != 13 || !stats.Damaged {
			t.Errorf("got %+v", stats)
		}
	})
}

func TestAnInterruptIsCleanAndThePeerIsTold(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPair(t, w)
		converse(a, b, "hello", time.Second)
		a.cancel()
		if stats := a.finish(200 * time.Millisecond); stats != (session.Stats{Sent: 13, Verified: 13}) {
			t.Errorf("got %+v", stats)
		}
		if down := b.await(session.PeerDown, 0); down.Reason != session.ReasonLeft {
			t.Errorf("the reason is %q", down.Reason)
		}
		time.Sleep(time.Minute)
		if !b.running() || b.interrupt().Damaged {
			t.Errorf("the peer has not waited unharmed: %+v", b.seen())
		}
	})
}

func TestALeavingEndConfirmsWhatItWritesOutLast(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPair(t, w)
		release := b.blockOutput()
		defer release()
		a.say("last")
		b.within(time.Second, "data", b.hasQueued)
		b.cancel()
		time.Sleep(100 * time.Millisecond)
		release()
		b.finish(100 * time.Millisecond)
		b.expectOutput("last")
		if stats := a.interrupt(); stats.Damaged {
			t.Errorf("the sender has %+v", stats)
		}
	})
}

func TestAnInterruptedFileIsReportedAtBothEnds(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		w := fakeSerial(115200)
		a, b := startWith(t, Config{Wire: w.plug(0)}, randomBytes(t, 1<<20)), startWith(t, Config{Wire: w.plug(1)}, nil)
		time.Sleep(time.Second)
		a.interrupt()
		b.interrupt()
		if at := int64(len(b.got())); a.await(session.Unsent, 0).Offset != at || b.await(session.Truncated, 0).Offset != at {
			t.Errorf("%d bytes arrived, but the events are %+v and %+v", at, a.seen(), b.seen())
		}
	})
}

func TestARestartedReceiverLearnsWhatItMissed(t *testing.T) {
	simulate(t, "of a file", func(t *testing.T) {
		w, file := fakeSerial(115200), randomBytes(t, 100_000)
		startWith(t, Config{Wire: w.plug(0)}, file)
		b := startWith(t, Config{Wire: w.plug(1)}, nil)
		time.Sleep(2 * time.Second)
		b.kill(w, 1)
		b = startWith(t, Config{Wire: w.plug(1)}, nil)
		b.finish(patience)
		b.expectAccount(file)
		b.await(session.Lost, 0)
	})
	simulate(t, "but not what its forerunner got of a feed", func(t *testing.T) {
		w, feed := fakeUDP(), fakeUDP()
		sensor := feed.plug(0)
		start(t, Config{Wire: w.plug(0), Plain: feed.plug(1)})
		for _, reading := range []string{"one", "two", "three"} {
			b := start(t, Config{Wire: w.plug(1)})
			sensor.Send([]byte(reading), netip.AddrPort{})
			b.hear(reading, resumeWithin)
			if b.interrupt().Damaged {
				t.Errorf("got %+v", b.seen())
			}
		}
	})
}

type countingReader struct {
	io.Reader
	count chan int
}

func (c countingReader) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	c.count <- <-c.count + n
	return n, err
}

func TestASlowReaderSlowsTheSender(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		ahead := session.NarrowReceiveWindow + session.BulkBatch
		if w.traits.Datagrams {
			ahead = session.WideReceiveWindow + 2*session.BulkBatch
		}
		file := randomBytes(t, ahead+session.BulkBatch)
		in := countingReader{bytes.NewReader(file), make(chan int, 1)}
		in.count <- 0
		a, b := &end{}, start(t, Config{Wire: w.plug(1)})
		release := b.blockOutput()
		defer release()
		a.start(t, Config{Wire: w.plug(0)}, in, true, session.NewRunID())
		time.Sleep(time.Minute)
		read := <-in.count
		in.count <- read
		if read > ahead {
			t.Errorf("the sender has read %d bytes", read)
		}
		b.say("the other way is open")
		a.hear("open", time.Second)
		a.expectNo(session.PeerDown)

		release()
		a.finish(time.Hour)
		b.expectOutput(string(file))
	})
}

type failingWriter struct{ err error }

func (f failingWriter) Write([]byte) (int, error) { return 0, f.err }

func TestAFailedOutputEndsTheLinkWithItsError(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		full := errors.New("disk full")
		a := startWith(t, Config{Wire: w.plug(0)}, []byte("data"))
		b := start(t, Config{Wire: w.plug(1), Plain: endpoint.Streams(strings.NewReader(""), failingWriter{full}, false)})
		b.within(patience, "exit", func() bool { return !b.running() })
		if !errors.Is(b.err, full) {
			t.Errorf("got %v", b.err)
		}
		if stats := a.finish(patience); stats.Unconfirmed != 4 {
			t.Errorf("the sender has %+v", stats)
		}
	})
}
