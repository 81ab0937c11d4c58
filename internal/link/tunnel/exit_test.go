package tunnel

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sssc/sssc/channel"
	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/link/session"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// An end that returns no error and no damage exits with 0. These tests hold it to
// what that means: everything has arrived.

func (e *end) exitsClean() bool { return e.err == nil && !e.stats.Damaged }

func TestAReceiverThatIsInterruptedInMidFileSaysSo(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		w := fakeSerial(115200)
		startWith(t, Config{Wire: w.plug(0)}, randomBytes(t, 1<<20))
		b := startWith(t, Config{Wire: w.plug(1)}, nil)
		time.Sleep(time.Second)
		b.interrupt()
		if cut := b.await(session.Truncated, 0); cut.Offset != int64(len(b.got())) || b.exitsClean() {
			t.Errorf("%d bytes arrived, and the events are %+v", len(b.got()), b.seen())
		}
	})
}

func TestAPipeThatIsCutShortIsReportedAtBothEnds(t *testing.T) {
	for name, stop := range map[string]func(*end){
		"stopped": func(e *end) { e.cancel() },
		"failed": func(e *end) {
			e.stdin.err = errors.New("input/output error")
			e.stdin.Close()
		},
	} {
		simulate(t, name, func(t *testing.T) {
			w := fakeSerial(115200)
			a, b := startPiped(t, Config{Wire: w.plug(0)}), startWith(t, Config{Wire: w.plug(1)}, nil)
			a.say("part")
			b.hear("part", time.Second)
			stop(a)
			<-a.done
			b.await(session.Truncated, time.Second)

			startWith(t, Config{Wire: w.plug(0)}, []byte("part and all"))
			b.finish(patience)
			if a.exitsClean() || b.exitsClean() {
				t.Errorf("an end is clean: %+v, %+v", a.stats, b.stats)
			}
		})
	}
}

func TestAnEndWhoseInputWasShortWaitsOutAPauseInThePeersPipe(t *testing.T) {
	onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
		a, b := startPiped(t, Config{Wire: w.plug(0)}), startWith(t, Config{Wire: w.plug(1)}, []byte("one line\n"))
		for _, pause := range []time.Duration{4 * time.Second, PauseLinger - time.Second} {
			a.say("part, ")
			time.Sleep(pause)
		}
		if !a.running() {
			t.Fatalf("the link has ended: %+v", b.seen())
		}
		a.stdin.Write([]byte("the rest"))
		a.stdin.Close()
		if a.finish(time.Second).Damaged || b.finish(time.Second).Damaged {
			t.Errorf("damage is reported: %+v, %+v", a.seen(), b.seen())
		}
		b.expectOutput("part, part, the rest")
	})
}

func TestAPipeThatPausesForLongerThanTheLingerIsReportedAtBothEnds(t *testing.T) {
	for linger, limit := range map[time.Duration]time.Duration{0: PauseLinger, DefaultLinger: DefaultLinger} {
		t.Run(linger.String(), func(t *testing.T) {
			onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
				a, b := startPiped(t, Config{Wire: w.plug(0)}), startWith(t, Config{Wire: w.plug(1), Linger: linger}, []byte("one line\n"))
				a.say("the start")
				a.finish(limit + 2*time.Second)
				b.finish(time.Second)
				a.await(session.Unsent, 0)
				b.await(session.Truncated, 0)
			})
		})
	}
}

func TestLingerForeverOutlastsAnOutageInAPause(t *testing.T) {
	for _, outage := range []time.Duration{4 * time.Second, time.Minute} {
		t.Run(outage.String(), func(t *testing.T) {
			onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
				a, b := startPiped(t, Config{Wire: w.plug(0)}), startWith(t, Config{Wire: w.plug(1), Linger: -1}, []byte("one line\n"))
				a.say("the start")
				time.Sleep(time.Second)
				w.tamper(0, dropAll)
				w.tamper(1, dropAll)
				time.Sleep(outage)
				w.tamper(0, nil)
				w.tamper(1, nil)
				a.stdin.Write([]byte(", the rest"))
				a.stdin.Close()
				if a.finish(patience).Damaged || b.finish(patience).Damaged {
					t.Errorf("damage is reported: %+v, %+v", a.seen(), b.seen())
				}
				b.expectOutput("the start, the rest")
			})
		})
	}
}

func TestLossOnTheWayBackAloneIsNoDamage(t *testing.T) {
	for seed := range uint64(20) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			onEachFakeWire(t, func(t *testing.T, w *fakeWire) {
				w.tamper(1, noise(channel.Config{Flip: 1e-3, Seed: seed})) // over half of the statuses
				file := randomBytes(t, 20_000)
				a, b := startWith(t, Config{Wire: w.plug(0)}, file), &end{}
				if seed%2 == 0 {
					b = startWith(t, Config{Wire: w.plug(1)}, nil)
				} else {
					b = start(t, Config{Wire: w.plug(1)})
				}
				if a.finish(time.Hour).Damaged || b.finish(patience).Damaged {
					t.Errorf("damage is reported: %+v, %+v", a.seen(), b.seen())
				}
				b.expectOutput(string(file))
			})
		})
	}
}

// A modelInput is one way for standard input to go.
type modelInput struct {
	data   []byte // all that it would give, if the end read on
	isPipe bool
	pause  time.Duration // of a pipe, in the middle
	fails  bool          // in the place of its second half
}

func newModelInput(r *rand.Rand, letter byte) modelInput {
	in := modelInput{isPipe: r.IntN(2) == 0}
	if r.IntN(4) == 0 {
		return modelInput{} // as from /dev/null
	}
	in.data = bytes.Repeat([]byte{letter}, []int{2, 900, 40_000}[r.IntN(3)])
	for i := 0; i < len(in.data); i += 7 {
		in.data[i] = byte(r.Uint32())
	}
	if in.isPipe {
		in.pause = []time.Duration{0, time.Second, 4 * time.Second, 15 * time.Second}[r.IntN(4)]
		in.fails = r.IntN(6) == 0
	}
	return in
}

// A modelRun is one run of one end.
type modelRun struct {
	*end
	input  modelInput
	killed bool
}

func (r *modelRun) isLeaving() (leaving bool) {
	r.link.Locked(func() { leaving = r.link.End.Phase().IsLeaving() })
	return leaving
}

func startModelRun(t *testing.T, config Config, in modelInput) *modelRun {
	if !in.isPipe {
		return &modelRun{end: startWith(t, config, in.data), input: in}
	}
	e := startPiped(t, config)
	go func() {
		defer e.stdin.Close()
		e.stdin.Write(in.data[:len(in.data)/2])
		select {
		case <-time.After(in.pause):
		case <-t.Context().Done():
			return
		}
		if in.fails {
			e.stdin.err = errors.New("input/output error")
		} else {
			e.stdin.Write(in.data[len(in.data)/2:])
		}
	}()
	return &modelRun{end: e, input: in}
}

// The model: an end that has met a peer and exits clean has all the input of each
// run that it met, and nothing else, and such a run has all of its own. If nothing
// was stopped, failed or timed out, both ends do exit clean.
func TestACleanExitMeansThatEverythingArrived(t *testing.T) {
	clean, rounds := 0, *seeds*testenv.Pick(5, 50)
	for seed := range uint64(rounds) {
		simulate(t, fmt.Sprint(seed), func(t *testing.T) {
			runs, disturbed := playModel(t, rand.New(rand.NewPCG(seed, 0)))
			for side := range runs {
				for i, run := range runs[side] {
					if run.killed || !run.exitsClean() {
						if !disturbed {
							t.Errorf("side %d failed for no reason: %v, %+v", side, run.err, run.seen())
						}
						continue
					}
					clean++
					if reason := refuteCleanExit(run, runs[1-side]); reason != "" {
						t.Errorf("run %d of side %d exits clean, but %s: %+v", i, side, reason, run.seen())
					}
				}
			}
		})
	}
	if clean < rounds/2 {
		t.Errorf("only %d runs exited clean", clean)
	}
}

func refuteCleanExit(run *modelRun, peers []*modelRun) string {
	if len(run.seen(session.PeerUp)) == 0 && run.got() == "" && len(run.input.data) == 0 {
		return "" // it has had nothing to do with anyone
	}
	rest, arrived := run.got(), len(run.input.data) == 0
	for _, peer := range peers {
		if !peer.input.fails {
			rest = strings.TrimPrefix(rest, string(peer.input.data))
		}
		arrived = arrived || strings.Contains(peer.got(), string(run.input.data))
	}
	switch {
	case rest != "":
		return "it holds a part of an input"
	case !arrived || run.input.fails:
		return "its own input has not arrived"
	case run.got() == "" && len(run.seen(session.PeerUp)) > 0 && !slices.ContainsFunc(peers, func(p *modelRun) bool { return len(p.input.data) == 0 }):
		return "it has nothing from the peer that it met"
	}
	return ""
}

// playModel runs two ends through random faults until all their runs have ended.
// It reports whether anything happened that may keep an input from arriving.
func playModel(t *testing.T, r *rand.Rand) (runs [2][]*modelRun, disturbed bool) {
	w := [...]*fakeWire{fakeSerial(115200), fakeUDP()}[r.IntN(2)]
	forever := r.IntN(2) == 0
	launch := func(side int) {
		config, in := Config{Wire: w.plug(side)}, newModelInput(r, byte('a'+2*len(runs[side])+side))
		if forever {
			config.Linger = -1
		}
		disturbed = disturbed || in.fails || !forever && in.pause > PauseLinger
		runs[side] = append(runs[side], startModelRun(t, config, in))
	}
	addNoise := func() {
		for side := range 2 {
			w.tamper(side, noise(channel.Config{Flip: 1e-5, Seed: r.Uint64()}))
		}
	}
	addNoise()
	launch(0)
	launch(1)

	for range r.IntN(4) {
		time.Sleep(time.Duration(r.Float64() * r.Float64() * float64(5*time.Second)))
		side := r.IntN(2)
		run := runs[side][len(runs[side])-1]
		fault := r.IntN(5)
		switch fault {
		case 0, 1:
			disturbed = true
			if fault == 0 && run.running() {
				run.killed = true
				run.kill(w, side)
			}
			run.cancel()
			<-run.done
			if r.IntN(3) > 0 {
				launch(side)
			}
		default:
			outage := []time.Duration{500 * time.Millisecond, 4 * time.Second, 30 * time.Second}[r.IntN(3)]
			w.tamper(side, dropAll)
			if fault > 2 {
				w.tamper(1-side, dropAll)
			}
			time.Sleep(outage)
			addNoise()
			// If an end has left meanwhile, the outage may have taken its last acknowledgement.
			left := slices.ContainsFunc(slices.Concat(runs[0], runs[1]), (*modelRun).isLeaving)
			disturbed = disturbed || left || !forever && outage > 5*time.Second
		}
	}
	time.Sleep(time.Minute)
	for _, run := range slices.Concat(runs[0], runs[1]) {
		if run.running() && !disturbed {
			t.Errorf("an end has not finished: %+v", run.seen())
		}
		run.cancel()
		<-run.done
	}
	return runs, disturbed
}

// The tests below use real sockets on loopback.

func reset(conn net.Conn) {
	conn.(*net.TCPConn).SetLinger(0)
	conn.Close()
}

func TestAResetPassesThroughATunnelEitherWay(t *testing.T) {
	serverSaw := make(chan error, 1)
	entrance, _, _ := startTunnel(t, Config{}, serve(t, func(conn net.Conn) {
		var request [1]byte
		conn.Read(request[:])
		conn.Write([]byte("part"))
		if request[0] == 's' {
			conn.Read(request[:])
			reset(conn)
			return
		}
		_, err := io.ReadAll(conn)
		serverSaw <- err
	}))

	client := connect(t, entrance)
	client.Write([]byte("s"))
	expectRead(t, client, "part")
	client.Write([]byte("!"))
	if _, err := io.ReadAll(client); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("after the server's reset, the client got %v", err)
	}

	client = connect(t, entrance)
	client.Write([]byte("c"))
	expectRead(t, client, "part")
	reset(client)
	if err := <-serverSaw; err == nil {
		t.Error("after the client's reset, the server saw an ordinary end")
	}
}

func TestAServersResetIsATruncationOnStandardOutput(t *testing.T) {
	listener, wire := listen(t, "tcp")
	start(t, Config{Wire: listener, Plain: open(t, serve(t, func(conn net.Conn) {
		io.ReadAll(conn)
		reset(conn)
	}))})
	client := startWith(t, Config{Wire: open(t, wire), Linger: -1}, []byte("request"))
	if cut := client.await(session.Truncated, patience); cut.Reason != session.ReasonReset {
		t.Errorf("the reason is %q", cut.Reason)
	}
}

func TestBytesThatAServersResetStrandsAreReported(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux counts them")
	}
	const size = 4 << 20 // far more than the system takes for a server that does not read
	var first sync.Once
	stalled := make(chan net.Conn, 1)
	service := serve(t, func(conn net.Conn) {
		first.Do(func() {
			stalled <- conn
			<-t.Context().Done()
		})
	})
	listener, wire := listen(t, "tcp")
	far := start(t, Config{Wire: listener, Plain: open(t, service)})
	near := startWith(t, Config{Wire: open(t, wire), Linger: -1}, make([]byte, size))
	far.await(session.PeerUp, patience)
	far.within(patience, "backlog", func() (backlog bool) {
		far.link.Locked(func() {
			c := far.link.conn
			backlog = c != nil && c.Conn.(interface{ Unacknowledged() int }).Unacknowledged() > 0 && far.link.End.Stats().Verified > size/16
		})
		return backlog
	})
	reset(<-stalled)
	if lost := far.await(session.Undelivered, patience); lost.Totals.Verified+lost.Length > size {
		t.Errorf("more is counted than was sent: %+v", lost)
	}
	near.await(session.PeerLost, patience)
}

func TestAClientIsResetWhenThePeersRunEnds(t *testing.T) {
	for _, how := range []string{"interrupted", "killed"} {
		t.Run(how, func(t *testing.T) {
			w := fakeUDP()
			service := serve(t, func(conn net.Conn) { io.Copy(conn, conn) })
			plain, entrance := listen(t, "tcp")
			start(t, Config{Wire: w.plug(1), Plain: plain})
			far := start(t, Config{Wire: w.plug(0), Plain: open(t, service)})
			client := connect(t, entrance)
			client.Write([]byte("ping"))
			expectRead(t, client, "ping")

			if how == "killed" {
				far.kill(w, 0)
			} else {
				far.interrupt()
			}
			start(t, Config{Wire: w.plug(0), Plain: open(t, service)})
			if _, err := io.ReadAll(client); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
				t.Errorf("the client got %v", err)
			}
			next := connect(t, entrance)
			next.Write([]byte("again"))
			expectRead(t, next, "again")
		})
	}
}

func TestDatagramsThatNobodyTookAreReported(t *testing.T) {
	collector := keys.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	defer collector.Close()
	nobody := keys.Must(net.ListenPacket("udp", "127.0.0.1:0"))
	nobody.Close()
	for name, c := range map[string]struct {
		to   net.Addr
		size int
	}{"no collector": {nobody.LocalAddr(), 100}, "too large": {collector.LocalAddr(), 70_000}} {
		t.Run(name, func(t *testing.T) {
			listener, wire := listen(t, "tcp")
			far := start(t, Config{Wire: listener, Plain: open(t, "udp://"+c.to.String())})
			near := start(t, Config{Wire: open(t, wire), Frame: 1 << 17})
			near.await(session.PeerUp, patience)
			near.stdin.Write(make([]byte, c.size))
			far.await(session.Undelivered, patience)
			near.await(session.PeerLost, patience)
			if stats := far.interrupt(); stats.Lost == 0 || stats.Verified+stats.Lost > int64(c.size) {
				t.Errorf("the totals are %+v", stats)
			}
		})
	}
}

func TestABlockedEventHandlerHoldsUpNeitherTheLinkNorItsEnd(t *testing.T) {
	simulate(t, "serial", func(t *testing.T) {
		w := fakeSerial(115200)
		a, b := start(t, Config{Wire: w.plug(0), OnEvent: func(session.Event) { <-t.Context().Done() }}), start(t, Config{Wire: w.plug(1)})
		converse(a, b, "hello", time.Second)
		a.cancel()
		a.finish(time.Second)
	})
}

// The end that met another peer meanwhile has forgotten the first, and will send it
// nothing again. The first must not wait for that.
func TestAPeerThatWasReplacedAndComesBackStartsAfresh(t *testing.T) {
	simulate(t, "udp", func(t *testing.T) {
		w := fakeUDP()
		a, b := startPair(t, w)
		converse(a, b, "first", time.Second)
		away := w.jacks[0]
		other := start(t, Config{Wire: w.plug(0)})
		other.await(session.PeerUp, patience)
		converse(other, b, "other", time.Second)
		other.interrupt()

		w.mu.Lock()
		w.jacks[0] = away
		w.mu.Unlock()
		b.within(patience, "return", func() bool { return len(b.seen(session.PeerUp)) == 3 })
		converse(a, b, "again", time.Second)
		a.await(session.NewStream, 0)
		a.await(session.Lost, 0)
	})
}
