package conformance

// One test for each promise of docs/reference/security.md.

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"runtime"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// A trial is a wire with one fault, in the given bytes of the clean wire.
type trial struct {
	name  string
	wire  []byte
	fault span
}

// smallStream has frames with and without a restart, and some that need padding.
func smallStream(key *sssc.Key) (plaintext, wire []byte) {
	plaintext = numberedText(43)
	return plaintext, encrypt(key, nil, plaintext[:17], plaintext[17:40], plaintext[40:])
}

// everyFault yields each kind of fault that the key's unit heals, at every position.
func everyFault(key *sssc.Key, wire []byte) iter.Seq[trial] {
	return func(yield func(trial) bool) {
		n, stride := step(key), 1
		if testenv.Quick() {
			stride = 17
		}
		for at := 0; at < len(wire); at += stride {
			// Losing a byte is the same as losing a neighbour that equals it.
			near := span{at - 2, at + n + 2}
			trials := []trial{
				{"flip", flipped(wire, at), span{at, at + 1}},
				{"insertion", inserted(wire, at, randomBytes(at, n)), near},
				{"truncation", wire[:at], span{at, len(wire)}},
			}
			if at+n <= len(wire) {
				trials = append(trials, trial{"drop", dropped(wire, at, n), near})
			}
			if key.Unit() == 1 && at < len(wire)-2 {
				bits := []int{1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6, 7, -7}[at%14]
				trials = append(trials, trial{"slip", slipped(wire, 8*at+at/14%8, bits), near})
			}
			for _, tr := range trials {
				tr.name = fmt.Sprint(tr.name, " at ", at)
				if !yield(tr) {
					return
				}
			}
		}
		yield(trial{"insertion at the end", slices.Concat(wire, []byte{0}), span{len(wire), len(wire)}})
	}
}

// Promises 1 to 3: only what was sent comes out, every change is noticed, and a
// fault costs the frames that it touches.
func TestAFaultAtEveryPosition(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext, wire := smallStream(key)
		frames := layout(key, wire)
		for tr := range everyFault(key, wire) {
			res := decrypt(key, sssc.ReaderOptions{}, tr.wire)
			missing, err := res.account(plaintext)
			if err != nil {
				t.Fatalf("promise 1, %s: %v", tr.name, err)
			}
			if res.err == nil {
				t.Fatalf("promise 2, %s: not noticed", tr.name)
			}
			if err := checkCost(frames, []span{tr.fault}, missing); err != nil {
				t.Fatalf("promise 3, %s: %v", tr.name, err)
			}
		}
	})
}

// Promises 1 and 2 again, for whole frames that are each valid: every sequence of
// up to four, from a stream of three and from another stream.
func TestEveryArrangementOfFrames(t *testing.T) {
	key, plaintext := testKey("aes-32"), numberedText(2048)
	var pieces [][]byte
	for _, wire := range [][]byte{seal(key, 1024, plaintext), seal(key, 1024, bytes.ToUpper(plaintext[:1024]))} {
		for _, f := range layout(key, wire) {
			pieces = append(pieces, f.wire.of(wire))
		}
	}
	var try func(order []int, wire []byte)
	try = func(order []int, wire []byte) {
		res := decrypt(key, sssc.ReaderOptions{}, wire)
		if _, err := res.account(plaintext); err != nil {
			t.Fatalf("frames %v: %v", order, err)
		}
		if (res.err == nil) != slices.Equal(order, []int{0, 1, 2}) {
			t.Fatalf("frames %v: ended in %v", order, res.err)
		}
		for i := 0; i < len(pieces) && len(order) < 4; i++ {
			try(append(order, i), slices.Concat(wire, pieces[i]))
		}
	}
	for first := range 3 {
		try([]int{first}, pieces[first])
	}
}

// Promise 3, exactly: a fault in a payload costs that frame and no other.
func TestAFaultInAPayloadCostsOneFrame(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		for _, size := range []int{100, 1024} {
			plaintext := numberedText(3 * size)
			wire := seal(key, size, plaintext)
			for _, f := range layout(key, wire)[:3] {
				for _, at := range []int{f.payload.from, f.payload.to - 1} {
					missing, err := decrypt(key, sssc.ReaderOptions{}, flipped(wire, at)).account(plaintext)
					if err != nil || !slices.Equal(missing, []span{f.plaintext}) {
						t.Fatalf("frames of %d, flip at %d: lost %v, want %v (%v)", size, at, missing, f.plaintext, err)
					}
				}
			}
		}
	})
}

// Promise 4.
func TestAReaderCanJoinAnywhere(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext, wire := smallStream(key)
		frames := layout(key, wire)
		for skip := step(key); skip <= frames[len(frames)-1].covered.from; skip += step(key) {
			late := wire[skip:]
			if key.Unit() == 1 && skip%8 != 0 {
				late = slipped(wire[skip-1:], 0, skip%8)
			}
			first := frames[slices.IndexFunc(frames, func(f extent) bool { return f.covered.from >= skip })]
			missing, err := decrypt(key, sssc.ReaderOptions{}, late).account(plaintext)
			if err != nil || !slices.Equal(missing, []span{{0, first.plaintext.from}}) {
				t.Fatalf("joining at %d: lost %v, want up to %d (%v)", skip, missing, first.plaintext.from, err)
			}
		}
	})
}

// Promise 4, under Follow.
func TestFollowRepeatsNothingFromTheLast4096Streams(t *testing.T) {
	testenv.Slow(t, "writes 4,098 streams")
	key := testKey("aes-32")
	var streams [][]byte
	var want []byte
	for i := range 4098 {
		line := fmt.Appendln(nil, i)
		streams, want = append(streams, encrypt(key, nil, line)), append(want, line...)
	}
	wire := slices.Concat(slices.Concat(streams...), slices.Concat(streams[1:]...))
	res := decrypt(key, sssc.ReaderOptions{Follow: true}, wire)
	if !bytes.Equal(res.output, want) || res.stats.Repeated != int64(len(want)-2) {
		t.Errorf("got %d bytes, want %d; %+v", len(res.output), len(want), res.stats)
	}
	// The memory is bounded, so the very first stream is forgotten.
	if res := decrypt(key, sssc.ReaderOptions{Follow: true}, append(wire, streams[0]...)); string(res.output) != string(want)+"0\n" {
		t.Errorf("the oldest stream was remembered")
	}
}

// Promise 5. The plaintext is all zeros, so any structure is the format's.
func TestTheWireLooksRandom(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	const streams = 100
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		var ones []int
		seen := make(map[[8]byte]bool)
		for range streams {
			wire := seal(key, 16, make([]byte, 33))
			ones = append(ones, make([]int, 8*len(wire)-len(ones))...)
			for bit := range ones {
				ones[bit] += int(wire[bit/8] >> (bit % 8) & 1)
			}
			for ; len(wire) >= 8; wire = wire[1:] {
				if seen[[8]byte(wire)] {
					t.Fatalf("%x stands on the wire twice", wire[:8])
				}
				seen[[8]byte(wire)] = true
			}
		}
		for bit, n := range ones {
			if sigmas := math.Abs(float64(n)-streams/2) / math.Sqrt(streams/4); sigmas > 6 {
				t.Errorf("bit %d is set in %d of %d streams", bit, n, streams)
			}
		}
	})
}

// observe returns all that a Reader does that can be seen from outside, in order.
func observe(key *sssc.Key, opts sssc.ReaderOptions, wire []byte, chunk int) []string {
	var log []string
	opts.OnEvent = func(e sssc.Event) { log = append(log, fmt.Sprintf("%#v", e)) }
	src := bytes.NewReader(wire)
	r := must(sssc.NewReader(readerFunc(func(p []byte) (int, error) {
		log = append(log, fmt.Sprint("asks for ", len(p)))
		return src.Read(p[:min(len(p), chunk)])
	}), key, &opts))
	for buf := make([]byte, 4096); ; {
		n, err := r.Read(buf)
		log = append(log, fmt.Sprintf("%q %v %+v", buf[:n], err, r.Stats()))
		if err != nil {
			return log
		}
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// Promise 6: wire that decrypts to markers and sound headers is treated exactly
// as wire that decrypts to nothing.
func TestUnverifiedMarkersChangeNothing(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		wire := seal(key, 64, numberedText(200))
		id := decrypt(key, sssc.ReaderOptions{}, wire[step(key):]).events[0].Stream
		frames := layout(key, wire)
		falseTrailer, forge, lead := falseTrailer, forge, 16
		if key.Cipher() == sssc.AESGCM {
			falseTrailer, lead = falseGCMTrailer, 64
			forge = func(_ *sssc.Key, wire []byte) []byte { return wire }
		}
		baits := [][]byte{
			slices.Concat(make([]byte, lead), falseTrailer(key, 64, id)), // where the next trailer is expected
			slices.Concat(falseTrailer(key, 0, id), falseTrailer(key, 1<<20, [16]byte{1}), falseTrailer(key, 1<<21-1, id)),
			falseTrailer(key, 0, id)[:24],
		}
		for _, at := range []int{0, frames[2].wire.from, frames[4].wire.from, len(wire)} {
			for i, bait := range baits {
				for _, opts := range []sssc.ReaderOptions{{Follow: true}, {OnDamage: sssc.Fill}, {OnDamage: sssc.Stop}} {
					chunk := []int{3, 61, 4096}[(i+int(opts.OnDamage))%3]
					with := observe(key, opts, inserted(wire, at, forge(key, bait)), chunk)
					without := observe(key, opts, inserted(wire, at, forge(key, make([]byte, len(bait)))), chunk)
					if !slices.Equal(with, without) {
						t.Fatalf("bait %d at %d, %+v:\n%q\n%q", i, at, opts, with, without)
					}
				}
			}
		}
	})
}

// Promise 6. WLH does not read the newest 20 bytes of its window, nor all of the
// oldest word, so some changes there leave the plaintext as it was. Whether the
// frame is then accepted would tell an attacker which.
func TestTheWindowBeforeAFrameIsAuthenticated(t *testing.T) {
	forEachFeedbackKey(t, func(t *testing.T, key *sssc.Key) {
		wire := seal(key, 16, numberedText(32))
		alone := layout(key, wire)[1].covered.of(wire)
		if res := decrypt(key, sssc.ReaderOptions{}, alone); len(res.output) != 16 {
			t.Fatalf("the unchanged frame gave %q", res.output)
		}
		for at := range 48 {
			if res := decrypt(key, sssc.ReaderOptions{}, flipped(alone, at)); !errors.Is(res.err, sssc.ErrNoStream) {
				t.Errorf("accepted with byte %d of its window changed", at)
			}
		}
		// The second reader pins the tag's input to the documented range.
		if got := newSecondReader(key.Encode()).verifiedFrames(alone); len(got) != 1 {
			t.Error("the tag does not cover the window")
		}
	})
}

// Promise 7: any payload makes the round trip.
func TestMarkersAndStreamsAsPayload(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		_, plaintext := smallStream(key)
		second := newSecondReader(key.Encode())
		if key.Cipher() != sssc.AESGCM {
			plaintext = slices.Concat(bytes.Repeat(second.marker(), 5), plaintext, second.decrypt("sealed", plaintext))
		}
		for _, size := range []int{21, 4096} {
			if res := decrypt(key, sssc.ReaderOptions{}, seal(key, size, plaintext)); res.err != nil || !bytes.Equal(res.output, plaintext) {
				t.Errorf("frames of %d: %v", size, res.err)
			}
		}
	})
}

// repeating reads as block over and over.
func repeating(block []byte) io.Reader {
	at := 0
	return readerFunc(func(p []byte) (n int, _ error) {
		for n < len(p) {
			copied := copy(p[n:], block[at:])
			n, at = n+copied, (at+copied)%len(block)
		}
		return n, nil
	})
}

func liveHeap() int64 {
	runtime.GC()
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return int64(m.HeapAlloc)
}

// Promise 7: memory is bounded. That the work is linear is counted in package frame.
func TestMemoryIsBounded(t *testing.T) {
	testenv.Slow(t, "reads 240 MiB")
	const length, limit = 40 << 20, 24 << 20
	feedback, gcm := testKey("aes-32"), testKey("aes-gcm-8")
	wires := map[*sssc.Key][]byte{feedback: seal(feedback, 4096, make([]byte, 4096)), gcm: seal(gcm, 4096, make([]byte, 4096))}
	for name, test := range map[string]struct {
		key    *sssc.Key
		block  []byte
		policy sssc.Policy
	}{
		"noise":        {feedback, randomBytes(1, 4096), sssc.Skip},
		"repeats":      {feedback, wires[feedback], sssc.Fill},
		"trailers":     {feedback, forge(feedback, falseTrailer(feedback, 1<<20, [16]byte{})), sssc.Salvage},
		"GCM noise":    {gcm, randomBytes(1, 4096), sssc.Skip},
		"GCM repeats":  {gcm, wires[gcm], sssc.Fill},
		"GCM trailers": {gcm, falseGCMTrailer(gcm, 1<<20, [16]byte{}), sssc.Skip},
	} {
		key, wire := test.key, wires[test.key]
		before := liveHeap()
		src := io.MultiReader(bytes.NewReader(layout(key, wire)[0].wire.of(wire)), io.LimitReader(repeating(test.block), length))
		r := must(sssc.NewReader(src, key, &sssc.ReaderOptions{OnDamage: test.policy}))
		if n, err := io.Copy(io.Discard, r); n != 4096 || !errors.Is(err, sssc.ErrDamaged) {
			t.Errorf("%s: %d bytes, %v", name, n, err)
		}
		if held := liveHeap() - before; held > limit {
			t.Errorf("%s: the Reader holds %d MiB", name, held>>20)
		}
		runtime.KeepAlive(r)
	}
}
