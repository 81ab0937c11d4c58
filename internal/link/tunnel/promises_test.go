package tunnel

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// The promises of docs/reference/link.md, in its order.

const resumeWithin = 2 * time.Second

func TestEitherEndMayStartFirstBeKilledAndComeBack(t *testing.T) {
	test := func(t *testing.T, w *fakeWire, config Config, limit time.Duration) {
		r := streamtest.Rand(t)
		var ends [2]*end
		for side := range ends {
			w.tamper(side, noise(channel.Config{Flip: 1e-5, Drop: 1e-4, Seed: uint64(side)}))
		}
		var lines [2]string
		launch := func(side, round int) {
			lines[side] = fmt.Sprintf("side %d, run %d\n", side, round)
			config.Wire = w.plug(side)
			ends[side] = startAs(t, config, session.RunID(streamtest.Bytes(r, len(session.RunID{}))))
			ends[side].chatter(lines[side])
		}
		launch(0, -1)
		launch(1, -1)
		for round := range testenv.Pick(15, 60) {
			down := [][]int{{0}, {1}, {0, 1}, {1, 0}}[r.IntN(4)]
			for _, side := range down {
				if r.IntN(4) == 0 {
					ends[side].interrupt()
				}
				ends[side].kill(w, side)
			}
			for _, side := range down {
				time.Sleep(time.Duration(r.Float64() * r.Float64() * float64(8*time.Second)))
				launch(side, round)
			}
			ends[0].within(limit, fmt.Sprint("traffic in round ", round), func() bool {
				return strings.Contains(ends[0].got(), lines[1]) && strings.Contains(ends[1].got(), lines[0])
			})
		}
	}
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) { test(t, w, Config{}, resumeWithin) })
	simulate(t, "9600 baud, no resending", func(t *testing.T) { test(t, fakeSerial(9600), noResend, resumeWithin) })
	// Output waits for a first frame that was lost, and now and then its repair is lost too.
	simulate(t, "9600 baud", func(t *testing.T) { test(t, fakeSerial(9600), Config{}, resumeWithin+2*time.Second) })
}

func TestTrafficResumesAfterAnOutage(t *testing.T) {
	for _, cut := range [][]int{{0}, {1}, {0, 1}} {
		for _, outage := range []time.Duration{1500 * time.Millisecond, 3100 * time.Millisecond, time.Minute} {
			t.Run(fmt.Sprint(cut, outage), func(t *testing.T) {
				onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
					a, b := startPair(t, w)
					converse(a, b, "before", time.Second)
					for _, side := range cut {
						w.tamper(side, dropAll)
					}
					time.Sleep(outage)
					w.tamper(0, nil)
					w.tamper(1, nil)
					converse(a, b, "after", resumeWithin)
					a.expectNo(session.NewStream, session.Lost)
					b.expectNo(session.NewStream, session.Lost)
				})
			})
		}
	}
}

// record leaves a whole conversation in the wire's log.
func record(t *testing.T, w *fakeWire) {
	a, b := startPair(t, w)
	converse(a, b, "recorded", time.Second)
	a.interrupt()
	b.interrupt()
}

// play gives a side the packets, at a pace that lets it answer each.
func play(w *fakeWire, to int, packets []packet) {
	for _, p := range packets {
		from := p.address
		if !from.IsValid() {
			from = fakeAddress(1) // the first dialler
		}
		w.inject(to, p.data, from)
		time.Sleep(20 * time.Millisecond)
	}
}

func TestARecordingDeliversNothingToAFreshEnd(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		record(t, w)
		recordings := [2][]packet{w.sentBy(0), w.sentBy(1)}
		for side := range recordings {
			w.unplug(1 - side)
			fresh := start(t, Config{Wire: w.plug(side)})
			fresh.say("secret")
			play(w, side, recordings[1-side])
			play(w, side, recordings[side])
			if stats := fresh.interrupt(); stats.Sent > 0 {
				t.Errorf("side %d sent its input to a recording", side)
			}
			fresh.expectOutput("")
			fresh.expectNo(session.PeerUp)
		}
	})
}

func TestAnEndsOwnFramesDeliverNothing(t *testing.T) {
	simulate(t, "loopback", func(t *testing.T) {
		w := fakeSerial(115200)
		w.plug(1)
		w.tamper(0, func(data []byte) [][]byte {
			w.arrive(0, data, stranger)
			return nil
		})
		e := start(t, Config{Wire: w.plug(0)})
		e.say("secret")
		if hint := e.await(session.NoPeer, 4*time.Second); hint.Reason != session.ReasonEcho {
			t.Errorf("the hint is %q", hint.Reason)
		}
		e.expectOutput("")
		e.expectNo(session.PeerUp)
	})
}

func TestRecordingsAndReflectionsDoNotDisplaceTheLivePeer(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		record(t, w)
		a, b := startPair(t, w)
		converse(a, b, "first", time.Second)
		// The log now holds an earlier run, and both directions of this one.
		everything := slices.Concat(w.sentBy(0), w.sentBy(1))
		for range 2 {
			for side := range 2 {
				play(w, side, everything)
				for _, p := range everything {
					w.inject(side, p.data, stranger)
					w.inject(side, p.data, fakeAddress(2)) // the live dialler
				}
			}
		}
		converse(a, b, "second", 200*time.Millisecond)
		a.expectOutput("first from b\nsecond from b\n")
		b.expectOutput("first from a\nsecond from a\n")
		a.expectNo(session.PeerDown, session.NewStream, session.Lost)
		b.expectNo(session.PeerDown, session.NewStream, session.Lost)
	})
}

func TestFramesForOneRunAreNoiseToTheNext(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPair(t, w)
		w.tamper(0, dropAll)
		a.say("for the first run")
		time.Sleep(100 * time.Millisecond)
		withheld := w.sentBy(0)
		b.kill(w, 1)
		w.tamper(0, nil)

		b = start(t, Config{Wire: w.plug(1)})
		play(w, 1, withheld)
		b.await(session.PeerUp, resumeWithin)
		play(w, 1, withheld)
		converse(a, b, "next", time.Second)
		b.expectOutput("next from a\n")
	})
}

func TestInputWaitsForThePeer(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		for first := range 2 {
			w.unplug(1 - first)
			file := randomBytes(t, 5000)
			sender := startWith(t, Config{Wire: w.plug(first)}, file)
			time.Sleep(time.Minute)
			receiver := startWith(t, Config{Wire: w.plug(1 - first)}, nil)
			if sender.finish(patience).Damaged || receiver.finish(patience).Damaged {
				t.Error("an end reports damage")
			}
			receiver.expectOutput(string(file))
		}
	})
}

func TestInputWaitsWhileThePeerIsDown(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPair(t, w)
		b.kill(w, 1)
		a.await(session.PeerDown, 4*time.Second)
		a.say("kept")
		time.Sleep(time.Minute)
		start(t, Config{Wire: w.plug(1)}).hear("kept", resumeWithin)
	})
}

func TestALostLastFrameIsReportedWithinASecond(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPairWith(t, w, noResend)
		a.say("first")
		b.hear("first", time.Second)
		w.tamper(0, dropAll)
		a.say("the last")
		time.Sleep(100 * time.Millisecond)
		w.tamper(0, nil)
		if lost := b.await(session.Lost, time.Second); lost.Offset != 5 || lost.Length != 8 {
			t.Errorf("got %+v", lost)
		}
		a.await(session.PeerLost, time.Second)
	})
}

func TestASilentPeerIsReportedAndAnIdleOneIsNot(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPair(t, w)
		time.Sleep(time.Minute)
		a.expectNo(session.PeerDown, session.NoPeer)
		b.expectNo(session.PeerDown, session.NoPeer)
		b.kill(w, 1)
		if down := a.await(session.PeerDown, 3500*time.Millisecond); down.Reason != session.ReasonSilent {
			t.Errorf("the reason is %q", down.Reason)
		}
		a.interrupt()
		a.await(session.Truncated, 0)
	})
}

func TestASerialWireRefusesUnit32(t *testing.T) {
	config := Config{Key: keys.Must(keys.Generate(keys.AES, 32)), Wire: fakeSerial(9600).plug(0), Plain: fakeSerial(9600).plug(0)}
	if _, err := Run(t.Context(), config); err != session.ErrUnit32 {
		t.Errorf("got %v", err)
	}
}

// A frame whose tag fails must be no different from noise, or the link would be
// a decryption oracle.
func TestAFailedTagChangesNothing(t *testing.T) {
	for name, newWire := range fakeWires {
		var outcomes [2]string
		for i := range outcomes {
			simulate(t, name, func(t *testing.T) {
				w := newWire()
				record(t, w)
				w.unplug(0)
				recording, before := w.sentBy(0), len(w.sentBy(1))
				e := startAs(t, Config{Wire: w.plug(1)}, session.RunID{1}) // which fixes the jitter
				for _, p := range recording {
					spoiled := bytes.Clone(p.data)
					spoiled[len(spoiled)-1] ^= 1
					w.inject(1, [2][]byte{spoiled, randomBytes(t, len(spoiled))}[i], stranger)
				}
				time.Sleep(4100 * time.Millisecond)
				outcomes[i] = fmt.Sprint(e.seenUntimed(), totalSize(w.sentBy(1)[before:]))
			})
		}
		if outcomes[0] != outcomes[1] {
			t.Errorf("%s: failed tags give %s, and noise %s", name, outcomes[0], outcomes[1])
		}
	}
}
