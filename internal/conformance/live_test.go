package conformance

// Live streams, in virtual time.

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
)

const latency = time.Second

// A feed is a live stream over a wire of datagrams, which loses those that it is told to.
type feed struct {
	*sssc.Writer
	wire   *io.PipeWriter
	sent   int // datagrams
	output bytes.Buffer
	times  []time.Duration // at which each byte came out
	events []sssc.Event
	err    chan error
}

func newFeed(to, from *sssc.Key, w sssc.WriterOptions, r sssc.ReaderOptions, loses func(int) bool) *feed {
	src, wire := io.Pipe()
	f, start := &feed{wire: wire, err: make(chan error, 1)}, time.Now()
	w.DatagramSize = 1232
	f.Writer = must(sssc.NewWriter(writerFunc(func(p []byte) (int, error) {
		f.sent++
		if !loses(f.sent - 1) {
			wire.Write(p)
		}
		return len(p), nil
	}), to, &w))
	r.OnEvent = func(e sssc.Event) { f.events = append(f.events, e) }
	go func() {
		_, err := must(sssc.NewReader(src, from, &r)).WriteTo(writerFunc(func(p []byte) (int, error) {
			f.times = append(f.times, slices.Repeat([]time.Duration{time.Since(start)}, len(p))...)
			return f.output.Write(p)
		}))
		src.Close()
		f.err <- err
	}()
	return f
}

func (f *feed) finish() error {
	f.Close()
	f.wire.Close()
	return <-f.err
}

func TestPromise7AnyOneLostFrameIsRebuiltWithinTheLatency(t *testing.T) {
	pauses := []time.Duration{0, 100, 300, 500, 100, 5000, 0, 0, 10000}
	forKeys(t, []string{"aes-gcm-8", "aes-32"}, func(t *testing.T, key *sssc.Key) {
		for lost, total := -1, 0; lost < total; lost++ {
			synctest.Test(t, func(t *testing.T) {
				f := newFeed(key, key, sssc.WriterOptions{Repair: 0.1, Latency: latency}, sssc.ReaderOptions{}, func(n int) bool { return n == lost })
				var plaintext []byte
				var written []time.Duration
				for i, start := 0, time.Now(); i < len(pauses); i++ {
					message := randomBytes(i, []int{30, 2000, 700}[i%3])
					plaintext, written = append(plaintext, message...), append(written, slices.Repeat([]time.Duration{time.Since(start)}, len(message))...)
					f.Write(message)
					f.Flush()
					time.Sleep(pauses[i] * time.Millisecond)
				}
				if err := f.finish(); err != nil || !bytes.Equal(f.output.Bytes(), plaintext) {
					t.Fatalf("without frame %d: %v, %v", lost, err, f.events)
				}
				for i, at := range f.times {
					if delay := at - written[i]; delay > latency || lost < 0 && delay > 0 {
						t.Fatalf("without frame %d: byte %d came out after %v", lost, i, delay)
					}
				}
				total = f.sent
			})
		}
	})
}

func TestPromise7NobodyHasToFlush(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		f := newFeed(key, key, sssc.WriterOptions{Repair: 0.1, Latency: latency}, sssc.ReaderOptions{}, func(n int) bool { return n == 1 })
		io.WriteString(f, "the last before a pause")
		time.Sleep(latency)
		synctest.Wait()
		if f.output.String() != "the last before a pause" || f.events[0].Kind != sssc.EventRepaired {
			t.Errorf("got %q, %v", f.output.String(), f.events)
		}
		f.finish()
	})
}

func TestPromise7AGapThatNothingFillsIsGivenUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		f := newFeed(key, key, sssc.WriterOptions{Repair: 0.1, Latency: latency}, sssc.ReaderOptions{}, func(n int) bool { return n == 2 || n > 3 })
		for _, word := range []string{"one ", "two ", "three"} {
			io.WriteString(f, word)
			f.Flush()
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if f.output.String() != "one three" || slices.Max(f.times) != latency || f.events[0].Kind != sssc.EventLost {
			t.Errorf("got %q after %v, %v", f.output.String(), slices.Max(f.times), f.events)
		}
		f.finish()
	})
}

func TestPromise7HoldsWithoutTheSettings(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		f := newFeed(key, key, sssc.WriterOptions{Repair: 0.1, Latency: latency}, sssc.ReaderOptions{}, func(n int) bool { return n < 4 })
		for _, word := range []string{"one ", "two ", "six ", "ten "} {
			io.WriteString(f, word)
			f.Flush()
		}
		time.Sleep(time.Minute)
		synctest.Wait()
		if f.output.String() != "ten " || f.times[0] > 2*latency {
			t.Errorf("got %q at %v", f.output.String(), f.times)
		}
		f.finish()
	})
}

func TestPromise7HoldsForHalfALine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		f := newFeed(key, key, sssc.WriterOptions{Repair: 0.1, Latency: latency, Lines: true}, sssc.ReaderOptions{}, func(n int) bool { return n == 2 })
		io.WriteString(f, "one\ntw")
		time.Sleep(latency * 49 / 100)
		io.WriteString(f, "o")
		time.Sleep(latency * 51 / 100)
		synctest.Wait()
		if f.output.String() != "one\ntwo" {
			t.Errorf("got %q", f.output.String())
		}
		f.finish()
	})
}

// The line takes a tenth of the latency over each frame, and the input never pauses.
func TestPromise7HoldsOnASlowLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		var wire []byte
		w := must(sssc.NewWriter(writerFunc(func(p []byte) (int, error) {
			time.Sleep(latency / 10 * time.Duration(len(p)) / 1024)
			wire = append(wire, p...)
			return len(p), nil
		}), key, &sssc.WriterOptions{FrameSize: 1024, Repair: 0.1, Latency: latency}))
		must(w.Write(make([]byte, 200<<10)))
		must(0, w.Close())
		run := 0
		for _, f := range layout(key, wire) {
			run++
			if f.plaintext.from == f.plaintext.to {
				run = 0
			} else if run > 9 {
				t.Fatalf("ten frames in a row without parity, up to %v", f.plaintext)
			}
		}
	})
}

func TestWithoutALatencyAPauseEndsNeitherFrameNorGroup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key, src := testKey("aes-gcm-8"), bytes.NewReader(make([]byte, 50000))
		var wire bytes.Buffer
		w := must(sssc.NewWriter(&wire, key, tenPercent))
		must(w.ReadFrom(readerFunc(func(p []byte) (int, error) {
			time.Sleep(time.Hour)
			return src.Read(p[:min(len(p), 1000)])
		})))
		must(0, w.Close())
		if want := len(encrypt(key, tenPercent, make([]byte, 50000))); wire.Len() != want {
			t.Errorf("%d bytes, and %d without the pauses", wire.Len(), want)
		}
	})
}

func TestAGapNeverJoinsTwoHalfLines(t *testing.T) {
	text, key := numberedText(200<<10), testKey("aes-gcm-8")
	text = text[:bytes.LastIndexByte(text, '\n')+1]
	sent := map[string]bool{}
	for line := range strings.Lines(string(text)) {
		sent[line] = true
	}
	for _, opts := range []sssc.WriterOptions{{Latency: latency}, {Latency: latency, Repair: 0.01, Span: 20000}, {}} {
		synctest.Test(t, func(t *testing.T) {
			random, src := rand.New(rand.NewPCG(1, 2)), bytes.NewReader(text)
			opts.Lines = true
			f := newFeed(key, key, opts, sssc.ReaderOptions{}, func(n int) bool { return n%4 == 2 })
			if opts.Latency == 0 {
				must(f.ReadFrom(src))
			}
			must(f.ReadFrom(readerFunc(func(p []byte) (int, error) { // in blocks, as stdio writes them
				time.Sleep(time.Duration(random.IntN(100)) * time.Millisecond)
				return src.Read(p[:512*(1+random.IntN(8))])
			})))
			if err := f.finish(); !errors.Is(err, sssc.ErrDamaged) || f.output.Len() < len(text)/2 {
				t.Fatalf("%+v: %d bytes, %v", opts, f.output.Len(), err)
			}
			for line := range strings.Lines(f.output.String()) {
				if !sent[line] {
					t.Fatalf("%+v: nobody sent %q", opts, line)
				}
			}
		})
	}
}

func TestALineWithoutAnEndIsNotHeldBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		f := newFeed(key, key, sssc.WriterOptions{Latency: latency, Lines: true}, sssc.ReaderOptions{}, func(int) bool { return false })
		input, keyboard := io.Pipe()
		go f.ReadFrom(input)
		io.WriteString(keyboard, "ready\nlogin: ")
		time.Sleep(latency)
		synctest.Wait()
		if f.output.String() != "ready\nlogin: " || f.times[0] > time.Millisecond {
			t.Errorf("got %q at %v", f.output.String(), f.times)
		}
		keyboard.Close()
		synctest.Wait()
		f.finish()
	})
}

func TestEachDatagramIsOneFrameThatStandsAlone(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		for _, repair := range []float64{0, 0.15} {
			datagrams := 0
			w := must(sssc.NewWriter(writerFunc(func(p []byte) (int, error) {
				datagrams++
				if len(p) > 601 || len(layout(key, p)) != 1 {
					t.Fatalf("datagram %d has %d bytes", datagrams, len(p))
				}
				return len(p), nil
			}), key, &sssc.WriterOptions{Repair: repair, DatagramSize: 601}))
			must(w.Write(numberedText(3001)))
			must(0, w.Close())
			if datagrams < 7 {
				t.Errorf("%d datagrams", datagrams)
			}
		}
	})
}

func TestAWireWithoutAnEnd(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), numberedText(11520) // ten frames
	for name, test := range map[string]struct {
		opts  sssc.ReaderOptions
		loses func(int) bool
		took  time.Duration
		want  string
	}{
		"whole":             {sssc.ReaderOptions{UntilEnd: true}, func(int) bool { return false }, 0, "[] whole"},
		"repaired":          {sssc.ReaderOptions{UntilEnd: true}, func(n int) bool { return n == 10 || n > 11 }, time.Second, "[repaired 10368 1152] whole"},
		"too much":          {sssc.ReaderOptions{UntilEnd: true}, func(n int) bool { return n > 1 && n < 7 }, time.Second, "[lost 1152 5760] damaged"},
		"end is lost too":   {sssc.ReaderOptions{UntilEnd: true}, func(n int) bool { return n == 2 || n == 3 || n > 11 }, 10 * time.Second, "[lost 1152 2304] damaged"},
		"sender is gone":    {sssc.ReaderOptions{UntilEnd: true, Idle: time.Minute}, func(n int) bool { return n == 2 || n > 3 }, time.Minute, "[lost 1152 1152 truncated 3456 0] damaged"},
		"idle after an end": {sssc.ReaderOptions{Follow: true, Idle: time.Minute}, func(int) bool { return false }, time.Minute, "[] whole"},
	} {
		synctest.Test(t, func(t *testing.T) {
			f := newFeed(key, key, *tenPercent, test.opts, test.loses)
			time.Sleep(time.Hour) // before the first frame, there is no limit
			start := time.Now()
			f.Write(plaintext)
			f.Close()
			got := result{err: <-f.err}
			got.events = f.events
			if reading := got.reading(); fmt.Sprint(reading.Events, " ", reading.Outcome) != test.want || time.Since(start) != test.took {
				t.Errorf("%s: %v, %v after %v", name, reading.Events, reading.Outcome, time.Since(start))
			}
		})
	}
}

func TestUntilEndLeavesNoParityForTheNextReader(t *testing.T) {
	key := testKey("aes-gcm-8")
	wire := bytes.NewReader(slices.Concat(encrypt(key, tenPercent, []byte("one")), encrypt(key, tenPercent, []byte("two"))))
	for _, want := range []string{"one", "two"} {
		if res := decryptFrom(key, sssc.ReaderOptions{UntilEnd: true}, iotest.OneByteReader(wire)); string(res.output) != want || res.err != nil {
			t.Errorf("got %q, %v", res.output, res.err)
		}
	}
}

func TestAStreamThatResumesStillHasItsGroup(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), randomBytes(1, 100*4096)
	wire, other := encrypt(key, tenPercent, plaintext), encrypt(key, tenPercent)
	frames := layout(key, wire)
	wire[frames[80].payload.from] ^= 1
	res := decrypt(key, sssc.ReaderOptions{Follow: true}, inserted(wire, frames[50].wire.from, other))
	if res.err != nil || !bytes.Equal(res.output, plaintext) {
		t.Errorf("%v, %v", res.events, res.err)
	}
}

func TestInterleavedSendersLoseNothing(t *testing.T) {
	key := testKey("aes-gcm-8")
	for _, opts := range []*sssc.WriterOptions{{FrameSize: 64}, {FrameSize: 64, Repair: 0.2, Span: 1024}} {
		var wires [][]byte
		var frames [][]extent
		for _, letter := range "abc" {
			wires = append(wires, encrypt(key, opts, bytes.Repeat([]byte{byte(letter)}, 5000)))
			frames = append(frames, layout(key, wires[len(wires)-1]))
		}
		var wire []byte
		for i := range frames[0] {
			for sender := range wires {
				if opts.Repair == 0 || i < 25 || i%10 != sender { // with parity, frames are lost too
					wire = append(wire, frames[sender][i].wire.of(wires[sender])...)
				}
			}
		}
		res := decrypt(key, sssc.ReaderOptions{Follow: true}, wire)
		slices.Sort(res.output)
		if res.err != nil || res.stats.Truncated || string(res.output) != strings.Repeat("a", 5000)+strings.Repeat("b", 5000)+strings.Repeat("c", 5000) {
			t.Errorf("%+v: %d bytes, %v", opts, len(res.output), res.err)
		}
		if res := decrypt(key, sssc.ReaderOptions{Follow: true}, wire[:len(wire)/2]); !res.stats.Truncated || !errors.Is(res.err, sssc.ErrDamaged) {
			t.Errorf("%+v, cut short: %+v", opts, res.stats)
		}
	}
}

func TestTheLastParityOfAnInterruptedStreamIsNoRepeat(t *testing.T) {
	for _, name := range []string{"aes-gcm-8", "aes-8"} {
		key := testKey(name)
		sturdy, thin := encrypt(key, tenPercent, []byte("one ")), encrypt(key, nil, []byte("two"))
		// The first of the four frames of parity says that the plaintext is whole.
		frames := layout(key, sturdy)
		res := decrypt(key, sssc.ReaderOptions{Follow: true}, inserted(sturdy, frames[len(frames)-4].wire.from, thin))
		if string(res.output) != "one two" || res.err != nil || res.stats.Faults != 0 {
			t.Errorf("%s: %q, %v, %v", name, res.output, res.events, res.err)
		}
	}
}

// A datagram is cut short unless one Read has room for all of it.
func TestAUDPSocketCanBeTheSource(t *testing.T) {
	to, from := wrappedKeys(100)
	plaintext := numberedText(20000)
	receiver := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer receiver.Close()
	receiver.SetDeadline(time.Now().Add(time.Minute))
	sender := must(net.Dial("udp", receiver.LocalAddr().String()))
	defer sender.Close()
	for to, from := range map[*sssc.Key]*sssc.Key{to: from, testKey("aes-gcm-8"): testKey("aes-gcm-8")} {
		w := must(sssc.NewWriter(sender, to, &sssc.WriterOptions{DatagramSize: 9000}))
		must(w.Write(plaintext))
		must(0, w.Close())
		if res := decryptFrom(from, sssc.ReaderOptions{UntilEnd: true}, receiver); res.err != nil || !bytes.Equal(res.output, plaintext) {
			t.Errorf("%d bytes, %v", len(res.output), res.err)
		}
	}
}
