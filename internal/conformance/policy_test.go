package conformance

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestFillKeepsOffsetsBetweenVerifiedFrames(t *testing.T) {
	key, plaintext := testKey("aes-8"), numberedText(500)
	wire := seal(key, 100, plaintext)
	frames := layout(key, wire)
	holed := slices.Concat(plaintext[:100], make([]byte, 200), plaintext[300:])
	for name, test := range map[string]struct{ wire, want []byte }{
		"two frames gone": {dropped(wire, frames[1].payload.from+9, 150), holed},
		"late join":       {wire[frames[1].payload.from:], plaintext[200:]},
		"truncation":      {wire[:frames[3].payload.to], plaintext[:300]},
	} {
		res := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Fill}, test.wire)
		zeros := int64(bytes.Count(test.want, []byte{0}))
		if !bytes.Equal(res.output, test.want) || !errors.Is(res.err, sssc.ErrDamaged) || res.stats.Unverified != zeros {
			t.Errorf("%s: got %q, %+v, %v", name, res.output, res.stats, res.err)
		}
	}
}

func TestStopGivesOnlyAPrefix(t *testing.T) {
	key := testKey("wlh-8")
	plaintext, wire := smallStream(key)
	for tr := range everyFault(key, wire) {
		res := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Stop}, tr.wire)
		if errors.Is(res.err, sssc.ErrNoStream) && len(res.output) == 0 {
			continue
		}
		damage, ok := errors.AsType[*sssc.DamageError](res.err)
		if !ok || len(res.events) != 1 || damage.First != res.events[0] || damage.Stats != res.stats ||
			!bytes.Equal(res.output, plaintext[:damage.First.Offset]) {
			t.Fatalf("%s: got %q, %v, %v", tr.name, res.output, res.events, res.err)
		}
	}
}

// spoiled returns how many bytes lie between what got and want begin and end with alike.
func spoiled(got, want []byte) int {
	for len(got) > 0 && len(want) > 0 && got[0] == want[0] {
		got, want = got[1:], want[1:]
	}
	for len(got) > 0 && len(want) > 0 && got[len(got)-1] == want[len(want)-1] {
		got, want = got[:len(got)-1], want[:len(want)-1]
	}
	return max(len(got), len(want))
}

func TestSalvageLosesAtMost64BytesToAFaultInAPayload(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	forEachFeedbackKey(t, func(t *testing.T, key *sssc.Key) {
		// A first frame, a chained one, one that restarts, and a short last one.
		plaintext := numberedText(1330)
		wire := encrypt(key, nil, plaintext[:101], plaintext[101:203], plaintext[203:1229], plaintext[1229:])
		stride := 1
		if key.Unit() == 1 || testenv.Quick() {
			stride = 13
		}
		for _, f := range layout(key, wire) {
			for at := f.payload.to - 1; at >= f.payload.from; at -= stride {
				if at > f.payload.from+5 && at < f.payload.to-100 && at%100 != 0 {
					continue
				}
				faults := map[string][]byte{
					"flip":      flipped(wire, at),
					"drop":      dropped(wire, at+1-step(key), step(key)),
					"insertion": inserted(wire, at, make([]byte, step(key))),
				}
				if at+1-step(key) < f.payload.from {
					delete(faults, "drop")
				}
				if key.Unit() == 1 {
					faults["lost bit"], faults["extra bit"] = slipped(wire, 8*at+3, 1), slipped(wire, 8*at+3, -1)
				}
				for name, damaged := range faults {
					res := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Salvage}, damaged)
					if n := spoiled(res.output, plaintext); n > 64 || res.stats.Lost != int64(f.plaintext.to-f.plaintext.from) {
						t.Fatalf("%s at %d, in %v: %d bytes spoiled, %+v", name, at, f.payload, n, res.stats)
					}
				}
			}
		}
	})
}

func TestSalvageKeepsOffsetsWhenEveryFrameIsHit(t *testing.T) {
	key := testKey("aes-8")
	for _, size := range []int{200, 1024} {
		plaintext := numberedText(8 * size)
		clean := seal(key, size, plaintext)
		frames := layout(key, clean)
		for name, position := range map[string]func(extent) int{
			"payloads": func(f extent) int { return f.payload.from + 20 },
			"markers":  func(f extent) int { return f.payload.to + 1 },
		} {
			wire := clean
			for _, f := range frames[1:8] {
				wire = flipped(wire, position(f))
			}
			got := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Salvage}, wire).output
			if len(got) != len(plaintext) {
				t.Fatalf("%s of %d: %d bytes, want %d", name, size, len(got), len(plaintext))
			}
			for _, f := range frames {
				if n := spoiled(f.plaintext.of(got), f.plaintext.of(plaintext)); n > 49 {
					t.Errorf("%s of %d: %d bytes of %v spoiled", name, size, n, f.plaintext)
				}
			}
		}
	}
}

func TestSalvageLearnsTheFrameSizeFromFailedTrailers(t *testing.T) {
	key, plaintext := testKey("aes-8"), numberedText(6*1024)
	wire := seal(key, 1024, plaintext)
	for i, f := range layout(key, wire)[:6] {
		if i == 2 || i == 5 {
			wire = flipped(wire, f.payload.from)
		} else {
			wire = flipped(wire, f.payload.to) // the marker
		}
	}
	res := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Salvage}, wire)
	if res.stats.Verified != 0 || len(res.output) != len(plaintext) || !bytes.Equal(res.output[3072:5120], plaintext[3072:5120]) {
		t.Errorf("got %d bytes, want %d, with two whole frames from 3072; %+v", len(res.output), len(plaintext), res.stats)
	}
}

func TestSalvageReusesItsMemory(t *testing.T) {
	testenv.Slow(t, "works on 24 MiB")
	key, frame := testKey("aes-32"), make([]byte, 1<<20)
	wire := seal(key, len(frame), bytes.Repeat(frame, 24))
	for _, f := range layout(key, wire)[1:24] {
		wire[f.payload.from] ^= 1
	}
	r := must(sssc.NewReader(bytes.NewReader(wire), key, &sssc.ReaderOptions{OnDamage: sssc.Salvage}))
	must(io.CopyN(io.Discard, r, 16<<20)) // the buffers grow
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	must(io.CopyN(io.Discard, r, 8<<20))
	runtime.ReadMemStats(&after)
	if n := after.TotalAlloc - before.TotalAlloc; n > 4<<20 {
		t.Errorf("salvaging 8 MiB allocated %d MiB", n>>20)
	}
}

func TestSalvageAtTheEdges(t *testing.T) {
	key, plaintext := testKey("aes-8"), numberedText(3072)
	wire, other := seal(key, 1024, plaintext), seal(key, 1024, bytes.ToUpper(plaintext))
	frames := layout(key, wire)
	between := frames[1].wire.to
	for name, test := range map[string]struct{ wire, want []byte }{
		"nothing verifies":      {flipped(wire[:frames[0].wire.to], 500), nil},
		"late join":             {wire[500:], plaintext[500:]},
		"truncation":            {wire[:frames[2].payload.from+300], plaintext[:2348]},
		"noise between frames":  {inserted(wire, between, randomBytes(1, 500)), plaintext},
		"noise after the end":   {slices.Concat(wire, randomBytes(1, 500)), plaintext},
		"a damaged final frame": {flipped(wire, len(wire)-60), plaintext},
		"a damaged repeat":      {inserted(wire, between, flipped(wire[:between], between-500)), plaintext},
		"a damaged stranger":    {inserted(wire, between, flipped(other[:between], between-500)), plaintext},
	} {
		if res := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Salvage}, test.wire); !bytes.Equal(res.output, test.want) || res.err == nil {
			t.Errorf("%s: got %d bytes, want %d (%v)", name, len(res.output), len(test.want), res.err)
		}
	}
}
