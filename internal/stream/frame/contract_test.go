package frame_test

// The contract that every codec keeps. The doc comments in frame.go state it.

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

type subject struct {
	frame.Codec
	key *keys.Key
}

func forEachCodec(t *testing.T, test func(*testing.T, subject)) {
	for _, cipher := range []string{keys.AESGCM, keys.AES, keys.WLH} {
		for _, unit := range []int{1, 8, 32} {
			if cipher == keys.AESGCM && unit == 32 {
				continue
			}
			key := keys.Must(keys.Generate(cipher, unit))
			t.Run(fmt.Sprint(cipher, "-", unit), func(t *testing.T) { test(t, subject{keys.Must(codec.New(key, "test")), key}) })
		}
	}
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(n)}).Read(b)
	return b
}

func seal(t *testing.T, s frame.Sealer, wire []byte, payload string, flags frame.Flags, binding []byte) []byte {
	t.Helper()
	wire, n, err := s.Seal(wire, []byte(payload), flags, binding)
	if n != len(payload) || err != nil {
		t.Fatalf("Seal took %d of %d bytes: %v", n, len(payload), err)
	}
	return wire
}

func drain(s frame.Scanner, frames []frame.Frame) []frame.Frame {
	for f, ok := s.Next(); ok; f, ok = s.Next() {
		f.Payload = append([]byte{}, f.Payload...)
		frames = append(frames, f)
	}
	return frames
}

// scan feeds wire in pieces of the given size.
func scan(s frame.Scanner, wire []byte, piece int) (frames []frame.Frame) {
	for p := range slices.Chunk(wire, piece) {
		s.Feed(p)
		frames = drain(s, frames)
	}
	return frames
}

// scanAhead reads src as a file is read: ahead, and with several payloads held at once.
func scanAhead(s frame.Scanner, src *source) (frames []frame.Frame) {
	copied := 0
	for {
		for src.Len() > 0 && s.WantsMore() {
			s.Fill(src)
		}
		f, ok := s.Next()
		if !ok && src.Len() == 0 {
			return frames
		} else if !ok {
			s.Fill(src)
			continue
		}
		for frames = append(frames, f); s.Buffered() > 0; frames = append(frames, f) {
			f, _ = s.Next()
		}
		for ; copied < len(frames); copied++ {
			frames[copied].Payload = append([]byte{}, frames[copied].Payload...)
		}
	}
}

func joined(frames []frame.Frame) (plaintext []byte) {
	for _, f := range frames {
		plaintext = append(plaintext, f.Payload...)
	}
	return plaintext
}

func work(s frame.Scanner) int64 { return s.(interface{ Authenticated() int64 }).Authenticated() }

func TestHeadersComeBackAndPositionsNeverRepeat(t *testing.T) {
	sent := []struct {
		payload       string
		flags         frame.Flags
		offset, count int
	}{
		{"", frame.Restart, 0, 0},
		{"", 0x10, 0, 1},
		{"hello", 0, 0, 2},
		{"not data", frame.Control | 0xa0, 5, 0},
		{"", 0, 5, 1},
		{"world!", frame.Restart, 5, 2},
		{"", frame.Final, 11, 0},
	}
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer, scanner := c.NewSealer(frame.NewID()), c.NewScanner(frame.ScanOptions{})
		for _, want := range sent {
			wire := seal(t, sealer, nil, want.payload, want.flags, nil)
			if size := c.WireSize(len(want.payload), want.flags); len(wire) != size {
				t.Fatalf("%+v takes %d bytes, want %d", want, len(wire), size)
			}
			header := frame.Header{
				Version: frame.Version, Flags: want.flags, Length: len(want.payload), Stream: sealer.ID(),
				Position: frame.Position{Offset: uint64(want.offset), Count: uint32(want.count)},
			}
			if !c.key.HasFeedback() {
				header.Flags &^= frame.Restart
			}
			got := scan(scanner, wire, 1)
			if len(got) != 1 || got[0].Header != header || string(got[0].Payload) != want.payload || got[0].Skipped != 0 {
				t.Fatalf("sent %+v, got %+v", want, got)
			}
		}
	})
}

func TestForksAndResumeUseEachPositionOnce(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer, fork := c.NewSealer(frame.NewID()), c.NewSealer(frame.ID{})
		sealer.Resume(10)
		wire := seal(t, sealer, nil, "", 0, nil)
		for _, offset := range []uint64{0, 9, 10} {
			sealer.Resume(offset)
		}
		sealer.Fork(fork, 20)
		later := seal(t, sealer, nil, "later", 0, nil)
		wire = append(fork.SealAll(wire, randomBytes(20), 16, 0x10, nil), later...)
		sealer.Join(fork)
		var got []string
		for _, f := range scan(c.NewScanner(frame.ScanOptions{}), seal(t, sealer, wire, "", 0, nil), 9) {
			got = append(got, fmt.Sprint(f.Position, f.Flags&^frame.Restart, f.Stream == sealer.ID()))
		}
		if want := []string{"{10 0} 0 true", "{10 1} 16 true", "{26 0} 16 true", "{30 0} 0 true", "{35 0} 0 true"}; !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	})
}

func TestFrameNumbersRunOutRatherThanRepeat(t *testing.T) {
	s := frame.SequenceAt(frame.Position{Count: math.MaxUint32})
	if err := s.Check(0, 0); !errors.Is(err, frame.ErrExhausted) || s.Check(5, frame.Control) == nil {
		t.Fatalf("got %v, want ErrExhausted", err)
	}
	s.Take(5, 0)
	if s.Check(0, 0) != nil {
		t.Error("data has moved the offset on, and the numbers are still used up")
	}
}

func TestBindingAndFormatMustMatch(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer := c.NewSealer(frame.NewID())
		var wire []byte
		for _, peer := range []string{"a", "b", "", "a"} {
			wire = seal(t, sealer, wire, "<"+peer+">", 0, []byte(peer))
		}
		for peer, want := range map[string]string{"a": "<a><a>", "b": "<b>", "": "<>", "c": ""} {
			opts := frame.ScanOptions{Binding: func(frame.Header) []byte { return []byte(peer) }}
			if got := joined(scan(c.NewScanner(opts), wire, 7)); string(got) != want {
				t.Errorf("peer %q got %q, want %q", peer, got, want)
			}
		}
		if got := scan(keys.Must(codec.New(c.key, "other")).NewScanner(frame.ScanOptions{}), wire, 7); got != nil {
			t.Errorf("another format verified %v", got)
		}
	})
}

// A handshake changes the binding and the limit between two frames of one read.
func TestSettingsApplyFromTheNextFrame(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer, long := c.NewSealer(frame.NewID()), string(randomBytes(20<<10))
		binding := []byte("first")
		scanner := c.NewScanner(frame.ScanOptions{MaxPayload: 16, Binding: func(frame.Header) []byte { return binding }})
		scanner.Feed(seal(t, sealer, seal(t, sealer, nil, "hello", 0, binding), long, 0, []byte("second")))
		_, heard := scanner.Next()
		binding = []byte("second")
		scanner.SetMaxPayload(frame.MaxPayload)
		if f, _ := scanner.Next(); !heard || string(f.Payload) != long {
			t.Errorf("heard the first: %v; got %d bytes of the second", heard, f.Length)
		}
	})
}

func TestDatagramsStandAloneAndAllocateNothing(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer, scanner := c.NewSealer(frame.NewID()), c.NewScanner(frame.ScanOptions{MaxPayload: 1200})
		var wire []byte
		payload := []byte("a datagram")
		allocations := testing.AllocsPerRun(10, func() {
			sealer.Seal(wire[:0], payload, 0, nil) // lost on the way
			sealer.Unchain()
			wire, _, _ = sealer.Seal(wire[:0], payload, 0, nil)
			scanner.Reset(0)
			scanner.Feed(wire)
			if f, ok := scanner.Next(); !ok || !bytes.Equal(f.Payload, payload) {
				t.Fatalf("got %+v, %v", f, ok)
			}
		})
		if allocations > 0 {
			t.Errorf("%v allocations a datagram", allocations)
		}
	})
}

func TestAScannerCanStartAtAnyOffset(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		wire := c.NewSealer(frame.NewID()).SealAll(nil, randomBytes(120), 40, frame.Restart, nil)
		scanner := c.NewScanner(frame.ScanOptions{})
		all := scan(scanner, wire, len(wire))
		for from := 0; from < len(wire); from += 7 {
			const far = 1 << 40
			scanner.Reset(far + int64(from))
			var want []frame.Frame
			for _, f := range all {
				if f.WireOffset >= int64(from) {
					if len(want) == 0 {
						f.Skipped = f.WireOffset - int64(from)
					}
					f.WireOffset += far
					want = append(want, f)
				}
			}
			if got := scan(scanner, wire[from:], 33); !reflect.DeepEqual(got, want) {
				t.Fatalf("from %d: got %+v, want %+v", from, got, want)
			}
			if offset, length := scanner.Tail(); offset+length != far+int64(len(wire)) || (length == 0) != (len(want) > 0) {
				t.Fatalf("from %d: the tail is %d bytes at %d", from, length, offset)
			}
		}
	})
}

// Anyone can copy a real trailer, which claims a long payload each time.
func TestCopiedTrailersCostLinearWorkAndSpareTheirNeighbours(t *testing.T) {
	const claimed = 8 << 10
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer := c.NewSealer(frame.NewID())
		long := seal(t, sealer, nil, string(randomBytes(claimed)), frame.Restart, nil)
		short := seal(t, sealer, nil, "", frame.Restart, nil)
		trailer := long[len(long)-frame.TrailerSize-frame.RestartSize:]

		// Each short frame invites a guess that a long one follows, and finds a trailer there.
		bait := slices.Concat(make([]byte, 4), short, make([]byte, (len(long)-len(trailer))%256), trailer)
		bait = append(bait, make([]byte, -len(bait)&255)...)
		for name, middle := range map[string][]byte{"trailers": bytes.Repeat(trailer, 600), "guesses": bytes.Repeat(bait, 200)} {
			wire := seal(t, sealer, slices.Concat(long, randomBytes(claimed), middle), "after", frame.Restart, nil)
			for _, piece := range []int{1000, len(wire)} {
				scanner := c.NewScanner(frame.ScanOptions{})
				if got := joined(scan(scanner, wire, piece)); string(got) != string(randomBytes(claimed))+"after" {
					t.Fatalf("%s: got %d bytes", name, len(got))
				}
				if work(scanner) < claimed || work(scanner) > 2*int64(len(wire)) {
					t.Fatalf("%s: %d bytes were authenticated, of a wire of %d", name, work(scanner), len(wire))
				}
			}
		}
	})
}

func TestUnitOneReadsAtEveryBitOffset(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		if c.key.Unit() != 1 {
			return
		}
		plaintext := randomBytes(200)
		wire := c.NewSealer(frame.NewID()).SealAll(nil, plaintext, 64, 0, nil)
		for shift := uint(1); shift < 8; shift++ {
			shifted := frame.Realign(nil, slices.Concat([]byte{0xa5}, wire, []byte{0}), shift)
			for _, piece := range []int{1, len(shifted)} {
				frames := scan(c.NewScanner(frame.ScanOptions{}), shifted, piece)
				if !bytes.Equal(joined(frames), plaintext) || frames[0].Skipped != 1 || frames[1].Skipped != 0 {
					t.Fatalf("%d bits in front, pieces of %d: got %+v", 8-shift, piece, frames)
				}
			}
		}
	})
}

// A frame that begins with the last byte of the frame before it still verifies
// when that byte is dropped. The loss must not pass unnoticed.
func TestFramesMayNotOverlap(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		sealer := c.NewSealer(frame.NewID())
		first := seal(t, sealer, nil, "one", frame.Restart, nil)
		for {
			if second := seal(t, sealer, nil, "two", frame.Restart, nil); second[0] == first[len(first)-1] {
				if got := joined(scan(c.NewScanner(frame.ScanOptions{}), append(first, second[1:]...), 1)); string(got) != "one" {
					t.Fatalf("got %q", got)
				}
				return
			}
		}
	})
}

func TestLongestFrameSurvivesTheNoiseBeforeIt(t *testing.T) {
	const longest = 1000
	forEachCodec(t, func(t *testing.T, c subject) {
		plaintext := randomBytes(2*longest + 1)
		sealer := c.NewSealer(frame.NewID())
		wire := seal(t, sealer, randomBytes(5000), string(plaintext[:longest]), frame.Restart, nil)
		wire = seal(t, sealer, wire, string(plaintext[longest:]), frame.Restart, nil)
		frames := scan(c.NewScanner(frame.ScanOptions{MaxPayload: longest}), wire, 13)
		if len(frames) != 1 || !bytes.Equal(frames[0].Payload, plaintext[:longest]) || frames[0].Skipped != 5000 {
			t.Fatalf("got %d frames, want only the one that is short enough", len(frames))
		}
	})
}

// Long reads are shared among the cores, and short ones are not.
func TestOtherCoresChangeNothing(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	forEachCodec(t, func(t *testing.T, c subject) {
		size := 6 << 20
		if testenv.Quick() || c.key.HasFeedback() && c.key.Unit() != 32 {
			size = 600 << 10
		}
		if c.key.HasFeedback() && c.key.Unit() == 1 {
			size = 60 << 10
		}
		random := rand.New(rand.NewPCG(1, 2))
		sealer := c.NewSealer(frame.NewID())
		var wire []byte
		for len(wire) < size {
			length := []int{17, 300, 1024, 4096, 20000, size / 20}[random.IntN(6)]
			wire = sealer.SealAll(wire, randomBytes(random.IntN(min(40*length, size/10))), length, 0, nil)
			if random.IntN(4) == 0 {
				wire = append(wire, bytes.Repeat(wire[max(len(wire)-104, 0):], 3)...)
			}
		}
		for range 8 {
			at := random.IntN(len(wire))
			wire[at] ^= 1
			if c.key.Unit() == 1 {
				wire = frame.Realign(wire[:at:at], append(wire[at:], 0), 3)
			}
		}

		alone := c.NewScanner(frame.ScanOptions{})
		want := scan(alone, wire, 1000)
		fed, ahead := c.NewScanner(frame.ScanOptions{}), c.NewScanner(frame.ScanOptions{})
		for name, got := range map[string][]frame.Frame{"fed": scan(fed, wire, 70001), "read ahead": scanAhead(ahead, newSource(cutAt(wire)))} {
			if len(want) < 20 || !reflect.DeepEqual(got, want) {
				t.Errorf("%s: %d frames, want %d", name, len(got), len(want))
			}
		}
		if most := max(work(fed), work(ahead)); most > work(alone)*5/4 {
			t.Errorf("%d bytes were authenticated, and on one core %d", most, work(alone))
		}
	})
}

func TestFramesDoNotDependOnHowTheWireIsCutIntoReads(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	forEachCodec(t, func(t *testing.T, c subject) {
		random := rand.New(rand.NewPCG(1, 2))
		sizes := []int{1, 96000, frame.MaxPayload}
		for _, threshold := range thresholds {
			sizes = append(sizes, min(drawNear(random, threshold), frame.MaxPayload))
		}
		for range 4 {
			sizes = append(sizes, drawLength(random, frame.MaxPayload))
		}
		for _, size := range sizes {
			// Unit 1 does eight times the work, so it gets only some of the cuts where
			// that counts. Short runs must be quick without the assembly too.
			someCutters := cutters
			if c.key.Unit() == 1 && (size > 100<<10 || testenv.Quick()) {
				someCutters = cutters[random.IntN(len(cutters)-1):][:2]
			}
			if testenv.Quick() && (size > 40<<10 || c.key.Unit() == 1 && size > 2<<10) {
				continue
			}
			// A scanner with a low limit keeps little of the wire, and so moves it more often.
			maxPayload := []int{0, size}[random.IntN(2)]
			check := func(state string, w testWire, want finding) {
				for _, cutter := range someCutters {
					delivery := deliveries[random.IntN(len(deliveries))]
					reads := cutAt(w.bytes, cutter.cuts(random, w)...)
					got := find(c.NewScanner(frame.ScanOptions{MaxPayload: maxPayload}), delivery.scan, reads)
					if difference := got.differenceFrom(want); difference != "" {
						t.Fatalf("%s frames of %d bytes, %s, by %s: %s", state, size, cutter.name, delivery.name, difference)
					}
				}
			}
			clean := drawWire(t, c, random, size, max(min(6*size, 600<<10), 48<<10))
			check("clean", clean, finding{frames: clean.sent, tailOffset: int64(len(clean.bytes))})
			damaged := clean.damaged(random)
			want := findPlainly(c, maxPayload, damaged.bytes)
			if len(want.frames) == 0 {
				t.Fatalf("frames of %d bytes: the undamaged first frame was not found", size)
			}
			check("damaged", damaged, want)
		}
	})
}

// Each frame takes two long reads here, and the second ends where the frame does.
// So the scanner is free to drop all of its wire before the next frame comes.
func TestLongFramesThatComeOneAtATimeThroughAPipe(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c subject) {
		if c.key.Unit() == 1 {
			testenv.Slow(t, "works on long frames a bit at a time")
		}
		const size = 96000
		var w testWire
		sealer := c.NewSealer(frame.NewID())
		for range 8 {
			w.add(t, c, sealer, randomBytes(size), frame.Restart)
		}
		want := finding{frames: w.sent, tailOffset: int64(len(w.bytes))}
		for _, delivery := range deliveries {
			got := find(c.NewScanner(frame.ScanOptions{}), delivery.scan, cutAt(w.bytes, cutsOfAPipe(nil, w)...))
			if difference := got.differenceFrom(want); difference != "" {
				t.Errorf("by %s: %s", delivery.name, difference)
			}
		}
	})
}

// Where two frames meet is where a cut matters most, so this test tries each cut
// there, or a sample where that is slow. Both reads are long enough to be shared among
// the cores.
func TestNoCutBetweenTwoFramesChangesWhatIsFound(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	forEachCodec(t, func(t *testing.T, c subject) {
		const short, long = 20, 17 << 10
		sealer := c.NewSealer(frame.NewID())
		next := func(length int) []byte { return seal(t, sealer, nil, string(randomBytes(length)), frame.Restart, nil) }
		lead, first, second := next(long), next(short), next(short)
		// If the second frame begins with the byte that ends the first, each is
		// still whole when one of those two bytes is lost.
		for second[0] != first[len(first)-1] {
			second = next(short)
		}
		tail := next(long)

		for _, seam := range []struct {
			name       string
			lost, want int // the bytes missing from the end of the first frame, and the frames left
		}{
			{"no damage", 0, 4},
			{"frames that overlap", 1, 3},
			{"a trailer that is cut short", 24, 3},
		} {
			wire := slices.Concat(lead, first[:len(first)-seam.lost], second, tail)
			want := findPlainly(c, 0, wire)
			if len(want.frames) != seam.want && (c.key.Unit() != 32 || seam.lost%4 == 0) {
				t.Fatalf("%s: %d frames, want %d", seam.name, len(want.frames), seam.want)
			}
			stride := testenv.Pick(7, 1)
			if c.key.Unit() == 1 && (c.key.HasFeedback() || testenv.Quick()) {
				stride *= 7
			}
			scanner := c.NewScanner(frame.ScanOptions{})
			for cut := len(lead) - frame.TrailerSize; cut <= len(wire)-len(tail); cut += stride {
				scanner.Reset(0)
				if difference := find(scanner, feedEach, cutAt(wire, cut)).differenceFrom(want); difference != "" {
					t.Errorf("%s, cut at %d: %s", seam.name, cut, difference)
					break
				}
			}
		}
	})
}
