package conformance

// Heartbeats, in virtual time.

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sssc/sssc"
)

const heartbeat = 5 * time.Second

var heartbeatStreams = map[string]sssc.WriterOptions{
	"no parity":   {Heartbeat: heartbeat},
	"live parity": {Heartbeat: heartbeat, Repair: 0.2, Latency: latency, Lines: true},
	"long groups": {Heartbeat: heartbeat, Repair: 0.2},
}

// recordQuietLog copies a source that pauses for 12 heartbeats before, between and after
// its lines. It returns each write to the wire, and the longest time without one.
func recordQuietLog(key *sssc.Key, opts sssc.WriterOptions, lines ...string) (writes [][]byte, longestPause time.Duration) {
	source, log := io.Pipe()
	go func() {
		for _, line := range lines {
			time.Sleep(12 * heartbeat)
			io.WriteString(log, line)
		}
		time.Sleep(12 * heartbeat)
		log.Close()
	}()
	latest := time.Now()
	w := must(sssc.NewWriter(writerFunc(func(p []byte) (int, error) {
		longestPause = max(longestPause, time.Since(latest))
		latest = time.Now()
		writes = append(writes, bytes.Clone(p))
		return len(p), nil
	}), key, &opts))
	must(w.ReadFrom(source))
	w.Close()
	// Nothing may follow the end.
	time.Sleep(12 * heartbeat)
	return writes, longestPause
}

func TestHeartbeatsKeepComingAndEveryReaderPassesOverThem(t *testing.T) {
	const plaintext = "one\ntwo\n"
	for _, keyName := range []string{"aes-gcm-8", "aes-32"} {
		key := testKey(keyName)
		for name, opts := range heartbeatStreams {
			synctest.Test(t, func(t *testing.T) {
				writes, longestPause := recordQuietLog(key, opts, "one\n", "two\n")
				if longestPause != heartbeat {
					t.Errorf("%s: the longest pause was %v", name, longestPause)
				}
				wire := slices.Concat(writes...)
				want := reading{Output: plaintext, Outcome: "whole"}
				for reader, got := range map[string]reading{
					"the Reader":        decrypt(key, sssc.ReaderOptions{}, wire).reading(),
					"a follower":        decryptFrom(key, sssc.ReaderOptions{Follow: true}, pipe(wire)).reading(),
					"a range":           decrypt(key, sssc.ReaderOptions{Range: &sssc.Range{Length: -1}}, wire).reading(),
					"the second reader": newSecondReader(keyFile(keyName)).readSealed(wire, false),
				} {
					if !got.equal(want) {
						t.Errorf("%s, %s: %s gave %+v", keyName, name, reader, got)
					}
				}
				mustGather(t, key, []byte(plaintext), wire[len(wire)/2:], wire[:len(wire)/2])
			})
		}
	}
}

func TestAFailedHeartbeatEndsTheCopyOfAQuietSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		farEnd, wire := io.Pipe()
		go io.Copy(io.Discard, farEnd)
		time.AfterFunc(2*heartbeat+latency, func() { farEnd.Close() })
		source, log := io.Pipe()
		defer log.Close()
		go io.WriteString(log, "one\n")

		w := must(sssc.NewWriter(wire, testKey("aes-gcm-8"), &sssc.WriterOptions{Heartbeat: heartbeat}))
		began := time.Now()
		n, err := w.ReadFrom(source)
		if n != 4 || !errors.Is(err, io.ErrClosedPipe) || time.Since(began) >= 4*heartbeat {
			t.Errorf("got %d, %v after %v", n, err, time.Since(began))
		}
	})
}

func TestALateRecipientVerifiesTheNextHeartbeat(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		to, from := wrappedKeys(200)
		opts := heartbeatStreams["live parity"]
		var wire lockedBuffer
		w := must(sssc.NewWriter(&wire, to, &opts))
		defer w.Close()
		time.Sleep(3*heartbeat + latency)
		synctest.Wait()
		wire.take()
		time.Sleep(heartbeat)
		synctest.Wait()
		if res := decrypt(from, sssc.ReaderOptions{}, wire.take()); errors.Is(res.err, sssc.ErrNoStream) || res.parity.Latency != latency {
			t.Errorf("got %v, and the parity %+v", res.err, res.parity)
		}
	})
}

func TestWithParityLostHeartbeatsAreNoHarmAndHoldNoLineBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		isCut := true
		f := newFeed(key, key, heartbeatStreams["live parity"], sssc.ReaderOptions{}, func(int) bool { return isCut })
		time.Sleep(3*heartbeat + latency)
		synctest.Wait()
		isCut = false
		io.WriteString(f, "one\n")
		f.Flush()
		synctest.Wait()
		if got := f.output.String(); got != "one\n" {
			t.Errorf("got %q", got)
		}
		if err := f.finish(); err != nil {
			t.Error(err)
		}
	})
}

func TestSilenceIsTheWaitSinceTheLastFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		key := testKey("aes-gcm-8")
		src, wire := io.Pipe()
		plaintext, output := io.Pipe()
		r := must(sssc.NewReader(src, key, nil))
		go r.WriteTo(output)
		expect := func(when string, wait, want time.Duration) {
			t.Helper()
			time.Sleep(wait)
			synctest.Wait()
			if got, _ := r.Silence(); got != want {
				t.Errorf("%s: the silence is %v, not %v", when, got, want)
			}
		}
		w := must(sssc.NewWriter(wire, key, nil))
		expect("before any frame", time.Minute, time.Minute)
		wire.Write(seal(testKey("aes-32"), 100, numberedText(1000)))
		expect("after noise", time.Minute, 2*time.Minute)
		io.WriteString(w, "one\n")
		w.Flush()
		expect("while the output is blocked", time.Hour, 0)
		go io.Copy(io.Discard, plaintext)
		expect("after the frame", time.Minute, time.Minute)
		wire.Close()
		output.Close()
	})
}

// A lockedBuffer is a wire that a Writer's timer may write to while the test reads it.
type lockedBuffer struct {
	mu   sync.Mutex
	data []byte
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.data = append(b.data, p...)
	return len(p), nil
}

// take returns what has been written since the last call.
func (b *lockedBuffer) take() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	data := b.data
	b.data = nil
	return data
}
