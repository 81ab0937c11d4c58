package tunnel

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/streamtest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestWithoutResendingMostBytesSurviveANoisySerialWire(t *testing.T) {
	for name, faults := range map[string]channel.Config{"flips": {Flip: 1e-5}, "drops": {Drop: 1e-4}} {
		simulate(t, name, func(t *testing.T) {
			w, file := fakeSerial(115200), randomBytes(t, testenv.Pick(512<<10, 2<<20))
			for side := range 2 {
				faults.Seed = uint64(side)
				w.tamper(side, noise(faults))
			}
			sender, receiver := transfer(t, w, noResend, file)
			share := float64(receiver.stats.Verified) / float64(len(file))
			t.Logf("%.1f%% arrived", 100*share)
			if share < 0.95 || share == 1 {
				t.Errorf("%.1f%% arrived; want at least 95%%, and some loss", 100*share)
			}
			if !sender.stats.Damaged || !receiver.stats.Damaged {
				t.Error("an end does not know of the loss")
			}
		})
	}
}

func TestACleanSerialWireIsMostlyPayload(t *testing.T) {
	for _, baud := range []int{1200, 9600, 115200} {
		simulate(t, fmt.Sprint(baud), func(t *testing.T) {
			w, file, begin := fakeSerial(baud), randomBytes(t, 256<<10), time.Now()
			_, receiver := transfer(t, w, Config{}, file)
			receiver.expectOutput(string(file))
			share := float64(len(file)) / float64(totalSize(w.sentBy(0)))
			ofCapacity := float64(time.Duration(len(file))*w.traits.ByteTime) / float64(time.Since(begin))
			t.Logf("payload is %.1f%% of the bytes, and %.1f%% of the line's time", 100*share, 100*ofCapacity)
			if share < 0.8 || ofCapacity < 0.8 {
				t.Error("want at least 80% of both")
			}
		})
	}
}

func TestOneFaultOnASerialWireCostsOneFrameOf256Bytes(t *testing.T) {
	simulate(t, "flip", func(t *testing.T) {
		w := fakeSerial(115200)
		a, b := startPairWith(t, w, noResend)
		time.Sleep(100 * time.Millisecond)
		passed := 0
		w.tamper(0, func(data []byte) [][]byte {
			if at := 400 - passed; at >= 0 && at < len(data) {
				data[at] ^= 1 // in the second frame
			}
			passed += len(data)
			return [][]byte{data}
		})
		a.say(string(randomBytes(t, 2048)))
		time.Sleep(time.Second)
		if lost := b.seen(session.Lost); len(lost) != 1 || lost[0].Offset != 256 || lost[0].Length != 256 {
			t.Errorf("got %+v", lost)
		}
	})
}

func TestNoiseOnAnIdleLineCostsNothing(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		w := fakeSerial(115200)
		a, b := startPair(t, w)
		for i := range 10 {
			time.Sleep(370 * time.Millisecond)
			w.inject(1, []byte{0}, stranger)
			converse(a, b, fmt.Sprint(i), 100*time.Millisecond)
		}
		b.await(session.Noise, 0)
		b.expectNo(session.Lost)
	})
}

func TestEveryKeyHealsWhatItsUnitHeals(t *testing.T) {
	for _, cipher := range []string{keys.AESGCM, keys.AES, keys.WLH} {
		for unit, faults := range map[int]channel.Config{
			1: {Slip: 2e-5, Flip: 1e-5},
			8: {Drop: 1e-4, Insert: 1e-4, Burst: 5e-5, BurstLength: 300},
		} {
			simulate(t, fmt.Sprint(cipher, unit), func(t *testing.T) {
				w, file := fakeSerial(115200), randomBytes(t, 40_000)
				w.tamper(0, noise(faults))
				_, receiver := transfer(t, w, Config{Key: keys.Must(keys.Generate(cipher, unit)), Resend: session.ResendOff}, file)
				if lost := receiver.stats.Lost; lost == 0 || lost > 10_000 {
					t.Errorf("%d bytes were lost", lost)
				}
			})
		}
	}
}

func TestUDPFaultsCostOnlyTheirDatagrams(t *testing.T) {
	simulate(t, "loss, repeats and reordering", func(t *testing.T) {
		w, r := fakeUDP(), streamtest.Rand(t)
		file := randomBytes(t, 1000*session.MaxDatagramFrame)
		var dropped, repeated, swapped, count int
		var held [][]byte
		w.tamper(0, func(data []byte) (arrivals [][]byte) {
			if len(data) < session.MaxDatagramFrame {
				return [][]byte{data}
			}
			count++
			fate := r.IntN(20)
			switch {
			case fate == 0:
				dropped++
			case fate == 1:
				repeated++
				arrivals = [][]byte{data, data}
			case fate < 5 && count < 990:
				swapped++
				held = append(held, data)
			default:
				arrivals, held = append([][]byte{data}, held...), nil
			}
			return arrivals
		})
		// A late datagram is overtaken, and not held for ever.
		stop := make(chan struct{})
		defer close(stop)
		go func() {
			for {
				select {
				case <-stop:
					return
				case <-time.After(session.ReorderWait / 3):
					w.mu.Lock()
					for _, data := range held {
						w.arrive(1, data, fakeAddress(1))
					}
					held = nil
					w.mu.Unlock()
				}
			}
		}()
		_, receiver := transfer(t, w, noResend, file)
		t.Logf("%d dropped, %d repeated, %d overtaken", dropped, repeated, swapped)
		if lost := receiver.stats.Lost; dropped == 0 || lost != int64(dropped*session.MaxDatagramFrame) {
			t.Errorf("%d datagrams were dropped, and %d bytes lost", dropped, lost)
		}
		if got := len(receiver.seen(session.Repeat)); got != repeated {
			t.Errorf("%d repeats are reported, of %d", got, repeated)
		}
	})
}

func TestDatagramsStayWhole(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		near, far := fakeUDP(), fakeUDP()
		client, server := near.plug(0), far.plug(1)
		config := Config{Wire: w.plug(0), Plain: near.plug(1)}
		a := start(t, config)
		start(t, Config{Wire: w.plug(1), Plain: far.plug(0)})

		fits := config.session(w.traits, near.traits).FixedFrame()
		var sent [][]byte
		for _, size := range []int{1, 0, fits, 2, 3, fits - 1, 0, 100} {
			sent = append(sent, randomBytes(t, size))
			client.Send(sent[len(sent)-1], netip.AddrPort{})
		}
		time.Sleep(time.Second)
		if got := server.take(); !slices.EqualFunc(got, sent, bytes.Equal) {
			t.Errorf("%d datagrams came out as %d others", len(sent), len(got))
		}
		a.expectNo(session.Split)

		server.Send([]byte("reply"), fakeAddress(1))
		long := randomBytes(t, fits+1)
		client.Send(long, netip.AddrPort{})
		time.Sleep(time.Second)
		if got := client.take(); len(got) != 1 || string(got[0]) != "reply" {
			t.Errorf("the reply is %q", got)
		}
		if got := server.take(); len(got) != 2 || !bytes.Equal(slices.Concat(got...), long) {
			t.Errorf("a long datagram came out as %d", len(got))
		}
		a.await(session.Split, 0)
	})
}

func TestAUDPListenerFollowsItsPeerToANewAddress(t *testing.T) {
	simulate(t, "rebinding", func(t *testing.T) {
		w := fakeUDP()
		a, b := startPair(t, w)
		w.mu.Lock()
		w.jacks[0].address = fakeAddress(999)
		w.mu.Unlock()
		time.Sleep(resumeWithin)
		converse(a, b, "moved", 100*time.Millisecond)
		b.expectNo(session.NewStream)
	})
}

func TestAStrangerOnAUDPListenerGetsFewAnswers(t *testing.T) {
	simulate(t, "flood", func(t *testing.T) {
		w := fakeUDP()
		var hellos [][]byte
		for range 2 * session.RememberedHellos {
			hellos = append(hellos, newHello())
		}
		flood := func() (replies []packet) {
			before := len(w.sentBy(1))
			for i := range 2000 {
				w.inject(1, hellos[i%len(hellos)], stranger)
				w.inject(1, randomBytes(t, i%300), stranger)
				time.Sleep(time.Millisecond)
			}
			return slices.DeleteFunc(w.sentBy(1)[before:], func(p packet) bool { return p.address != stranger })
		}

		b := start(t, Config{Wire: w.plug(1)})
		b.say("secret")
		replies := flood()
		if len(replies) == 0 || len(replies) > 9*session.MaxAnswers || totalSize(replies) != len(replies)*len(hellos[0]) {
			t.Errorf("two seconds of hellos got %d replies, of %d bytes", len(replies), totalSize(replies))
		}

		a := start(t, Config{Wire: w.plug(0)})
		a.hear("secret", resumeWithin)
		if replies := flood(); len(replies) > 0 {
			t.Errorf("a stranger got %d replies beside a live peer", len(replies))
		}
		converse(a, b, "still", 100*time.Millisecond)
		b.expectNo(session.PeerDown, session.NewStream)
	})
}

func TestOneRecordedHelloCannotKeepThePeerOut(t *testing.T) {
	simulate(t, "flood", func(t *testing.T) {
		w, hello := fakeUDP(), newHello()
		b := start(t, Config{Wire: w.plug(1)})
		for i := range 1000 {
			if i == 500 {
				start(t, Config{Wire: w.plug(0)})
			}
			w.inject(1, hello, fakeAddress(uint16(1000+i)))
			time.Sleep(time.Millisecond)
		}
		b.await(session.PeerUp, 0)
	})
}

func TestASecondKeyHolderWaitsItsTurn(t *testing.T) {
	simulate(t, "udp", func(t *testing.T) {
		w := fakeUDP()
		a, b := startPair(t, w)
		for range 20 {
			w.inject(1, newHello(), stranger)
			time.Sleep(session.MinTick)
		}
		if slices.ContainsFunc(w.sentBy(1), func(p packet) bool { return p.address == stranger }) {
			t.Error("it was answered")
		}
		converse(a, b, "still", 100*time.Millisecond)
	})
}

func TestALoneEndAnnouncesItselfSlowly(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		start(t, Config{Wire: w.plug(0)})
		time.Sleep(time.Minute)
		if n := len(w.sentBy(0)); n < 60 || n > 130 {
			t.Errorf("%d hellos in a minute; want about two a second", n)
		}
	})
}

func TestSilenceGetsAHint(t *testing.T) {
	for reason, arrange := range map[string]func(*testing.T, *fakeWire){
		session.ReasonNothing: func(*testing.T, *fakeWire) {},
		session.ReasonUnreadable: func(t *testing.T, w *fakeWire) {
			start(t, Config{Wire: w.plug(1), Key: keys.Must(keys.Generate(keys.AESGCM, 8))})
		},
		session.ReasonOneWay: func(t *testing.T, w *fakeWire) {
			w.tamper(0, dropAll)
			start(t, Config{Wire: w.plug(1)})
		},
	} {
		simulate(t, reason, func(t *testing.T) {
			w := fakeSerial(115200)
			arrange(t, w)
			e := start(t, Config{Wire: w.plug(0)})
			e.await(session.NoPeer, 4*time.Second)
			time.Sleep(time.Minute)
			if events := e.seen(); len(events) != 1 || events[0].Reason != reason {
				t.Errorf("got %+v", events)
			}
		})
	}
}
