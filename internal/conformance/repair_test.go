package conformance

// One test for each promise of docs/reference/parity.md. The seventh is in live_test.go.

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

const mebibyte = 1 << 20

var tenPercent = &sssc.WriterOptions{Repair: 0.1}

// longPlaintext is two full groups and a short one.
var longPlaintext = sync.OnceValue(func() []byte { return randomBytes(7, 32*mebibyte+5000) })

// forLongStreams runs a test under a key of each codec.
func forLongStreams(t *testing.T, test func(*testing.T, *sssc.Key)) {
	testenv.Slow(t, "works on streams of 16 MiB and more")
	forKeys(t, []string{"aes-gcm-8", "aes-32"}, test)
}

func mustRepair(t *testing.T, key *sssc.Key, wire, plaintext []byte, what ...any) result {
	t.Helper()
	res := decrypt(key, sssc.ReaderOptions{}, wire)
	if _, err := res.account(plaintext); err != nil || res.err != nil || len(res.events) == 0 {
		t.Fatalf("%v: %v, %v after %d events", fmt.Sprint(what...), res.err, err, len(res.events))
	}
	return res
}

// bursts returns the wire with a burst of each kind.
func bursts(wire []byte, at, length int) map[string][]byte {
	noise := randomBytes(at, length)
	return map[string][]byte{
		"overwritten": slices.Concat(wire[:at], noise, wire[at+length:]),
		"cut out":     dropped(wire, at, length),
		"inserted":    inserted(wire, at, noise),
	}
}

func TestPromise1ABurstOfAMebibyteIsRepairedInALongStream(t *testing.T) {
	forLongStreams(t, func(t *testing.T, key *sssc.Key) {
		for _, size := range []int{16 * mebibyte, 16*mebibyte + 1} {
			plaintext := longPlaintext()[:size]
			wire := encrypt(key, tenPercent, plaintext)
			groupEnd := layout(key, wire)[4096].wire.to
			for _, at := range []int{0, groupEnd - mebibyte/2, groupEnd + mebibyte, len(wire) - mebibyte} {
				for kind, damaged := range bursts(wire, min(at, len(wire)-mebibyte), mebibyte) {
					mustRepair(t, key, damaged, plaintext, size, " bytes, ", kind, " at ", at)
				}
			}
		}
	})
}

func TestPromise1ABurstOfSixPercentIsRepairedInAShortStream(t *testing.T) {
	forKeys(t, []string{"aes-gcm-8", "aes-gcm-1", "aes-32"}, func(t *testing.T, key *sssc.Key) {
		// Seventy frames get no more parity than sixty-four.
		for _, size := range []int{256 << 10, 70 * 4096, 80 * 4096, mebibyte + 1} {
			if testenv.Quick() && size != 70*4096 {
				continue
			}
			plaintext := randomBytes(size, size)
			wire := encrypt(key, tenPercent, plaintext)
			length := len(wire) * 6 / 100 &^ 3
			for part := range 8 {
				at := (len(wire) - length) * part / 7
				for kind, damaged := range bursts(wire, at, length) {
					mustRepair(t, key, damaged, plaintext, size, " bytes, ", kind, " at ", at)
				}
			}
		}
	})
}

// scatter flips a bit, or drops or inserts the least that the unit heals, once in
// so many bytes on average.
func scatter(random *rand.Rand, key *sssc.Key, wire []byte, distance float64) (damaged []byte) {
	for {
		n := int(random.ExpFloat64() * distance)
		if n+4 >= len(wire) {
			return append(damaged, wire...)
		}
		damaged, wire = append(damaged, wire[:n+1]...), wire[n+1:]
		switch random.IntN(3) {
		case 0:
			damaged[len(damaged)-1] ^= 1 << random.IntN(8)
		case 1:
			wire = wire[step(key):]
		default:
			damaged = append(damaged, randomBytes(n, step(key))...)
		}
	}
}

func TestPromise2ScatteredFaultsAreRepaired(t *testing.T) {
	forLongStreams(t, func(t *testing.T, key *sssc.Key) {
		random := rand.New(rand.NewPCG(1, 2))
		for _, size := range []int{16 * mebibyte, 26 * mebibyte, len(longPlaintext())} {
			plaintext := longPlaintext()[:size]
			res := mustRepair(t, key, scatter(random, key, encrypt(key, tenPercent, plaintext), 64<<10), plaintext, size)
			if share := float64(res.stats.Repaired) / float64(size); share < 0.05 || res.parity.Spare < 0 || res.parity.Spare > 200 {
				t.Errorf("%d bytes: %.3f of them repaired, with %d frames to spare", size, share, res.parity.Spare)
			}
		}
	})
}

func TestPromise2AnyTwoFaultsAreRepairedInAnyStream(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		for _, size := range []int{0, 1, 4097} {
			if size > 1 && key.Unit() == 1 && key.Cipher() != sssc.AESGCM {
				continue // slow, and no different
			}
			plaintext := randomBytes(size, size)
			wire := encrypt(key, tenPercent, plaintext)
			// At unit 32, each of these takes the end of one frame and the start of the next.
			var places []int
			for _, f := range layout(key, wire) {
				places = append(places, min(f.wire.to-(step(key)+1)/2, len(wire)-step(key)))
			}
			for i, second := range places {
				for _, first := range places[:i] {
					mustRepair(t, key, dropped(dropped(wire, second, step(key)), first, step(key)), plaintext, size, " bytes, drops at ", first, second)
					if !testenv.Quick() {
						mustRepair(t, key, flipped(flipped(wire, second), first), plaintext, size, " bytes, flips at ", first, second)
					}
				}
			}
		}
	})
}

// threeGroups has ten frames of data and four of parity in each group.
func threeGroups(key *sssc.Key) (plaintext, wire []byte, frames []extent) {
	plaintext = numberedText(3 * 1280)
	wire = encrypt(key, &sssc.WriterOptions{FrameSize: 128, Repair: 0.1, Span: 1280}, plaintext)
	return plaintext, wire, layout(key, wire)
}

func TestPromise3TooMuchDamageCostsOnlyWhatItTouched(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext, wire, frames := threeGroups(key)
		for _, i := range []int{2, 15, 17, 18, 20, 24, 30} { // five of them in the second group
			wire[frames[i].payload.from] ^= 1
		}
		res := decrypt(key, sssc.ReaderOptions{}, wire)
		missing, err := res.account(plaintext)
		if want := []span{{1280, 1408}, {1536, 1792}, {1920, 2048}, {2432, 2560}}; err != nil || !slices.Equal(missing, want) {
			t.Fatalf("lost %v, want %v (%v)", missing, want, err)
		}
		var damage *sssc.DamageError
		errors.As(res.err, &damage)
		if damage.First.Offset != 1280 || res.stats.Repaired != 256 || res.parity.Spare != -1 {
			t.Errorf("%v; %+v; %+v", res.err, res.stats, res.parity)
		}

		if stopped := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Stop}, wire); !bytes.Equal(stopped.output, plaintext[:1280]) {
			t.Errorf("stopped after %d bytes", len(stopped.output))
		}
		filled := bytes.Clone(plaintext)
		for _, gap := range missing {
			clear(gap.of(filled))
		}
		if got := decrypt(key, sssc.ReaderOptions{OnDamage: sssc.Fill}, wire).output; !bytes.Equal(got, filled) {
			t.Errorf("filled: %q", got)
		}
	})
}

func TestPromise4LateAndRepeatedFramesTakeTheirPlace(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext, wire, frames := threeGroups(key)
		random := rand.New(rand.NewPCG(1, 2))
		for range 10 {
			var shuffled []byte
			for _, group := range [][]extent{frames[:15], frames[15:29], frames[29:]} {
				group = slices.Concat(group, group[:3])
				random.Shuffle(len(group), func(i, j int) { group[i], group[j] = group[j], group[i] })
				for _, f := range group[2:] { // and up to two are lost
					shuffled = append(shuffled, f.wire.of(wire)...)
				}
			}
			mustRepair(t, key, shuffled, plaintext)
		}
	})
}

func TestPromise4PaddingDoesNoHarmButASecondStreamIsNotPassedOver(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext, wire, frames := threeGroups(key)
		other := seal(key, 64, numberedText(300))
		leftover := newForger(key)
		leftover.Resume(1 << 30)
		leftover.add([]byte("of a longer stream that was on the tape before"), 0)
		for _, padding := range [][]byte{make([]byte, 2048), bytes.Repeat([]byte{0x1a}, 100), leftover.wire} {
			mustRepair(t, key, slices.Concat(wire, padding), plaintext)
		}
		mustRepair(t, key, inserted(wire, frames[len(frames)-2].wire.from, other), plaintext, "another stream within the last parity")
		if res := decrypt(key, sssc.ReaderOptions{}, slices.Concat(wire, other[4:])); !errors.Is(res.err, sssc.ErrDamaged) {
			t.Errorf("a second stream was left out, and the end was %v", res.err)
		}
	})
}

func TestPromise5TheStreamIsShortAndNeedsOnePass(t *testing.T) {
	forLongStreams(t, func(t *testing.T, key *sssc.Key) {
		for _, size := range []int{0, 1, 4097, 16 * mebibyte, 16*mebibyte + 1, len(longPlaintext())} {
			plaintext := longPlaintext()[:size]
			var wire bytes.Buffer
			w := must(sssc.NewWriter(&wire, key, tenPercent))
			must(w.ReadFrom(iotest.HalfReader(bytes.NewReader(plaintext))))
			must(0, w.Close())
			if most := 1.135*float64(size) + 1.2*mebibyte; float64(wire.Len()) > most {
				t.Errorf("%d bytes take %d", size, wire.Len())
			}
			if res := decryptFrom(key, sssc.ReaderOptions{}, pipe(wire.Bytes())); res.err != nil || res.events != nil || !bytes.Equal(res.output, plaintext) {
				t.Errorf("%d bytes: %v, %v", size, res.events, res.err)
			}
		}
	})
}

func TestAFlushCostsLaterFaultsNothing(t *testing.T) {
	key, plaintext := testKey("aes-gcm-8"), numberedText(mebibyte)
	for _, f := range layout(key, encrypt(key, tenPercent, plaintext[:10], plaintext[10:5000], plaintext[5000:])) {
		if f.plaintext.from < f.plaintext.to && f.plaintext.from/4096 != (f.plaintext.to-1)/4096 {
			t.Fatalf("the frame %v lies across two shards", f.plaintext)
		}
	}
}

func TestPromise6MemoryFollowsTheSpan(t *testing.T) {
	testenv.Slow(t, "works on 32 MiB")
	key := testKey("aes-gcm-8")
	// The large code's tables are made by now, and are not counted.
	wire := scatter(rand.New(rand.NewPCG(1, 2)), key, encrypt(key, &sssc.WriterOptions{Repair: 0.1, Span: 2 * mebibyte}, longPlaintext()), 256<<10)
	liveHeap()
	before := liveHeap()
	r := must(sssc.NewReader(bytes.NewReader(wire), key, nil))
	must(io.CopyN(io.Discard, r, 31*mebibyte))
	liveHeap()
	if held := liveHeap() - before; held > 16*mebibyte || r.Stats().Repaired == 0 {
		t.Errorf("the Reader holds %d MiB after %+v", held>>20, r.Stats())
	}
	runtime.KeepAlive(r)
}

func TestSmallFramesShrinkTheSpan(t *testing.T) {
	key := testKey("aes-gcm-8")
	for opts, want := range map[sssc.WriterOptions]sssc.ParityInfo{
		{Repair: 0.1}:                         {Repair: 0.1, Span: 16 * mebibyte, FrameSize: 4096, Spare: 4},
		{Repair: 0.1, FrameSize: 16}:          {Repair: 0.1, Span: 57344 * 64, FrameSize: 64, Spare: 4},
		{Repair: 2, FrameSize: 1000}:          {Repair: 2, Span: 16384 * 960, FrameSize: 960, Spare: 4},
		{Repair: 0.01, FrameSize: mebibyte}:   {Repair: 0.01, Span: 16 * (mebibyte - 64), FrameSize: mebibyte - 64, Spare: 4},
		{Repair: 0.15, DatagramSize: 1232}:    {Repair: 0.15, Span: 14563 * 1152, FrameSize: 1152, Spare: 4},
		{Repair: 0.1, Span: 128 * mebibyte}:   {Repair: 0.1, Span: 128 * mebibyte, FrameSize: 4096, Spare: 4},
		{Repair: 1.0 / 3, Span: sssc.MinSpan}: {Repair: 0.3333, Span: 1024, FrameSize: 1024, Spare: 4},
	} {
		if got := decrypt(key, sssc.ReaderOptions{}, encrypt(key, &opts, []byte("x"))).parity; got != want {
			t.Errorf("%+v: got %+v, want %+v", opts, got, want)
		}
	}
}

// A forger has the key, and so can make frames that verify.
type forger struct {
	frame.Sealer
	wire []byte
}

func newForger(key *sssc.Key) *forger { return &forger{Sealer: codecOf(key).NewSealer(frame.NewID())} }

func (f *forger) add(payload []byte, flags frame.Flags) *forger {
	f.wire, _, _ = f.Seal(f.wire, payload, flags|0x10|frame.Restart, nil)
	return f
}

func (f *forger) parity(kind, code, length, size, count, index int) *forger {
	description := []byte{byte(kind), byte(code), byte(length >> 24), byte(length >> 16), byte(length >> 8), byte(length),
		byte(size >> 16), byte(size >> 8), byte(size), byte(count >> 8), byte(count), byte(index >> 8), byte(index), 0, 0, 0}
	return f.add(append(description, make([]byte, size)...), frame.Control)
}

func TestPromise6GroupsThatNoWriterMayMakeAreRefusedAtOnce(t *testing.T) {
	key, data := testKey("aes-gcm-8"), make([]byte, 640)
	far := func() *forger {
		f := newForger(key)
		f.Resume(1 << 30)
		return f
	}
	settings := []byte{1, 0x03, 0xe8, 0, 0, 4, 0, 0, 0, 64, 0, 0, 0, 0} // 10%, and a span of 1 KiB
	for name, f := range map[string]*forger{
		"longer than any span":  far().parity(2, 2, 128*mebibyte+1, 4096, 10, 0),
		"longer than its span":  far().add(settings, frame.Control).parity(2, 1, 2048, 64, 4, 0),
		"before the start":      newForger(key).add(data, 0).parity(2, 1, 641, 64, 4, 0),
		"too much parity":       newForger(key).add(data, 0).parity(2, 1, 640, 64, 21, 0),
		"too many shards":       far().parity(2, 2, 64*65535, 64, 2, 0),
		"no such shard":         newForger(key).add(data, 0).parity(2, 1, 640, 64, 4, 4),
		"the wrong code":        newForger(key).add(data, 0).parity(2, 2, 640, 64, 4, 0),
		"shards of no size":     newForger(key).add(data, 0).parity(2, 1, 640, 0, 4, 0),
		"overlapping":           newForger(key).add(data, 0).parity(2, 1, 640, 64, 4, 0).add(data, 0).parity(2, 1, 641, 64, 4, 0),
		"described in two ways": newForger(key).add(data, 0).parity(2, 1, 640, 64, 4, 0).parity(2, 1, 640, 128, 4, 1),
		"a span past the limit": newForger(key).add(slices.Concat(settings[:3], []byte{9}, settings[4:]), frame.Control),
	} {
		src := io.MultiReader(bytes.NewReader(f.wire), iotest.ErrReader(errors.New("read on")))
		if res := decryptFrom(key, sssc.ReaderOptions{}, src); !bytes.Contains([]byte(res.err.Error()), []byte("breaks the format")) {
			t.Errorf("%s: %v", name, res.err)
		}
	}
	for name, f := range map[string]*forger{"kind": newForger(key).add([]byte{9}, frame.Control), "code": newForger(key).add(data, 0).parity(2, 3, 640, 64, 4, 0)} {
		if res := decrypt(key, sssc.ReaderOptions{}, f.wire); !errors.Is(res.err, sssc.ErrNewerVersion) {
			t.Errorf("an unknown %s: %v", name, res.err)
		}
	}
}

// Under Salvage the Reader has bytes in hand that nobody has verified. Whatever
// they are, the rebuilt bytes and all that it does are the same.
func TestNothingUnverifiedReachesARebuiltByte(t *testing.T) {
	forEachKey(t, func(t *testing.T, key *sssc.Key) {
		plaintext, wire, frames := threeGroups(key)
		opts := sssc.ReaderOptions{}
		if key.Cipher() != sssc.AESGCM {
			opts.OnDamage = sssc.Salvage
		}
		var first []string
		for variant := range 4 {
			damaged := bytes.Clone(wire)
			for _, i := range []int{3, 4, 11, 12} { // two of data, and two of parity: all that can be spared
				f := frames[i]
				copy(f.payload.of(damaged), [][]byte{
					flipped(f.payload.of(wire), 20),                  // nearly right
					frames[i+14].payload.of(wire),                    // from the next group
					randomBytes(i, 1000)[:128],                       // noise
					slices.Concat(f.payload.of(wire)[1:], []byte{0}), // out of step
				}[variant])
			}
			if res := decrypt(key, opts, damaged); res.err != nil || !bytes.Equal(res.output, plaintext) || res.stats.Unverified != 0 || res.parity.Spare != 0 {
				t.Fatalf("variant %d: %v, %+v", variant, res.err, res.stats)
			}
			seen := observe(key, opts, damaged, 100)
			if variant == 0 {
				first = seen
			} else if !slices.Equal(seen, first) {
				t.Fatalf("variant %d can be told from the first", variant)
			}

			// One more, and nothing is rebuilt, however near the failed frames are.
			damaged[frames[13].payload.to-1] ^= 1
			res := decrypt(key, opts, damaged)
			if res.stats.Repaired != 0 || res.stats.Lost != 256 || res.stats.Verified != int64(len(plaintext)-256) {
				t.Fatalf("variant %d, with too few shards: %+v", variant, res.stats)
			}
			if variant == 0 && opts.OnDamage == sssc.Salvage && (len(res.output) != len(plaintext) || bytes.Count(res.output, []byte("\n")) < bytes.Count(plaintext, []byte("\n"))-5) {
				t.Errorf("salvaged %q", res.output)
			}
		}
	})
}

// FuzzParityFrames seals whatever the fuzzer makes up, so that every frame verifies.
func FuzzParityFrames(f *testing.F) {
	key := testKey("aes-gcm-8")
	for _, opts := range []sssc.WriterOptions{{FrameSize: 64, Repair: 0.1}, {FrameSize: 64, Repair: 2, Span: 1024}} {
		scanner, script := codecOf(key).NewScanner(frame.ScanOptions{}), []byte{}
		scanner.Feed(encrypt(key, &opts, numberedText(opts.Span+100)))
		for sealed, ok := scanner.Next(); ok; sealed, ok = scanner.Next() {
			script = append(append(script, byte(sealed.Flags)|byte(len(script)%7/6), byte(sealed.Length)), sealed.Payload...)
		}
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		sender, sent := newForger(key), map[uint64]byte{}
		for len(script) >= 2 {
			mode, payload := script[0], script[2:][:min(int(script[1]), len(script)-2)]
			script = script[2+len(payload):]
			if mode&0x80 != 0 {
				sender.Resume(sender.Position().Offset + 1<<(len(payload)%32))
			}
			before, offset := sender.wire, sender.Position().Offset
			sender.add(payload, frame.Flags(mode)&(frame.Control|frame.Final|0x20))
			if mode&1 != 0 { // lost on the way
				sender.wire = before
			} else if mode&byte(frame.Control) == 0 {
				for i, b := range payload {
					sent[offset+uint64(i)] = b
				}
			}
		}
		// Whatever the parity says, verified data comes out unchanged and in its place.
		res := decrypt(key, sssc.ReaderOptions{}, sender.wire)
		at, events := uint64(0), res.events
		for i := 0; i <= len(res.output); i++ {
			for ; len(events) > 0 && res.at[len(res.at)-len(events)] == i; events = events[1:] {
				if e := events[0]; e.Kind == sssc.EventLost {
					if uint64(e.Offset) != at || e.Length <= 0 || e.Length > math.MaxInt64/2 {
						t.Fatalf("%v, at offset %d", e, at)
					}
					at += uint64(e.Length)
				}
			}
			if b, ok := sent[at]; ok && i < len(res.output) && b != res.output[i] {
				t.Fatalf("offset %d has changed", at)
			}
			at++
		}
		if res.err == nil && res.stats.Lost > 0 || res.stats.Verified != int64(len(res.output)) {
			t.Fatalf("ended in %v, with %+v", res.err, res.stats)
		}
	})
}
