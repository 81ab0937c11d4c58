package tunnel

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
)

func startBarePair(t *testing.T, w *fakeWire) (a, b *end) {
	return start(t, Config{Wire: w.plug(0), Bare: true}), start(t, Config{Wire: w.plug(1), Bare: true})
}

func TestABareLinkAddsOnlyAnIV(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startBarePair(t, w)
		converse(a, b, "hello", time.Second)
		if sent := w.sentBy(0); totalSize(sent) != keys.Window+13 || bytes.Contains(sent[0].data, []byte("hello")) {
			t.Errorf("the wire is %q", sent[0].data)
		}
		if stats := b.interrupt(); stats != (session.Stats{Sent: 13, Unverified: 13}) {
			t.Errorf("got %+v", stats)
		}
	})
}

func TestABareLinkHealsAndCanBeJoinedLate(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		w, text := fakeSerial(115200), strings.Repeat("0123456789", 100)
		a, b := startBarePair(t, w)
		converse(a, b, "hello", time.Second)
		b.kill(w, 1)
		b = start(t, Config{Wire: w.plug(1), Bare: true})
		a.say(text)
		b.hear(text[keys.Window:], time.Second)
		b.await(session.BadStart, 0)
	})
}

func TestABareListenerDropsDatagramsWithoutATrueIV(t *testing.T) {
	simulate(t, "udp", func(t *testing.T) {
		w := fakeUDP()
		a, b := startBarePair(t, w)
		converse(a, b, "first", time.Second)
		w.inject(1, randomBytes(t, 200), stranger)
		b.await(session.BadStart, time.Second)
		b.say("reply")
		a.hear("reply", time.Second)
		b.expectOutput("first from a\n")
	})
}

func TestABareLinkReportsInputThatItDidNotSend(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		a := startWith(t, Config{Wire: fakeSerial(115200).plug(0), Bare: true}, randomBytes(t, 100_000))
		time.Sleep(time.Second)
		if stats := a.interrupt(); !stats.Damaged || a.await(session.Unsent, 0).Offset != stats.Sent {
			t.Errorf("got %+v after %+v", stats, a.seen())
		}
	})
}
