package frame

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

	"github.com/sssc/sssc/internal/keys"
)

func newSuite(cipher string, unit int) *Suite {
	return NewSuite(keys.Must(keys.Generate(cipher, unit)), "test/1")
}

func forEachSuite(t *testing.T, test func(*testing.T, *Suite)) {
	for _, cipher := range []string{keys.AES, keys.WLH} {
		for _, unit := range []int{1, 8, 32} {
			t.Run(fmt.Sprint(cipher, unit), func(t *testing.T) { test(t, newSuite(cipher, unit)) })
		}
	}
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(n)}).Read(b)
	return b
}

func seal(t *testing.T, s *Sealer, wire []byte, payload string, flags Flags, binding []byte) []byte {
	t.Helper()
	wire, n, err := s.Seal(wire, []byte(payload), flags, binding)
	if n != len(payload) || err != nil {
		t.Fatalf("Seal took %d of %d bytes: %v", n, len(payload), err)
	}
	return wire
}

// scan feeds wire in pieces of the given size.
func scan(s *Scanner, wire []byte, piece int) (frames []Frame) {
	for p := range slices.Chunk(wire, piece) {
		s.Feed(p)
		for f, ok := s.Next(); ok; f, ok = s.Next() {
			f.Payload = bytes.Clone(f.Payload)
			frames = append(frames, f)
		}
	}
	return frames
}

func joined(frames []Frame) (plain []byte) {
	for _, f := range frames {
		plain = append(plain, f.Payload...)
	}
	return plain
}

func TestHeadersComeBackAndPositionsNeverRepeat(t *testing.T) {
	sent := []struct {
		payload string
		flags   Flags
		at      Position
	}{
		{"", Restart, Position{0, 0}},
		{"", 0x10, Position{0, 1}},
		{"hello", 0, Position{0, 2}},
		{"not data", Control | 0xa0, Position{5, 0}},
		{"", 0, Position{5, 1}},
		{"world!", Restart, Position{5, 2}},
		{"", Final, Position{11, 0}},
	}
	forEachSuite(t, func(t *testing.T, suite *Suite) {
		sealer, scanner := NewSealer(suite, NewID()), NewScanner(suite, ScanOptions{})
		for _, want := range sent {
			wire := seal(t, sealer, nil, want.payload, want.flags, nil)
			if size := suite.WireSize(len(want.payload), want.flags); len(wire) != size {
				t.Fatalf("%+v takes %d bytes, want %d", want, len(wire), size)
			}
			got := scan(scanner, wire, 1)
			header := Header{Version, want.flags, len(want.payload), want.at, sealer.ID()}
			if len(got) != 1 || got[0].Header != header || string(got[0].Payload) != want.payload || got[0].Skipped != 0 {
				t.Fatalf("sent %+v, got %+v", want, got)
			}
		}
	})
}

func TestFrameNumbersRunOutRatherThanRepeat(t *testing.T) {
	s := NewSealer(newSuite(keys.AES, 8), NewID())
	s.next.Count = math.MaxUint32
	if _, _, err := s.Seal(nil, nil, 0, nil); !errors.Is(err, ErrExhausted) {
		t.Fatalf("got %v, want ErrExhausted", err)
	}
	seal(t, s, nil, "data moves the offset on", 0, nil)
	seal(t, s, nil, "", 0, nil)
}

func TestBindingAndFormatMustMatch(t *testing.T) {
	key := keys.Must(keys.Generate(keys.AES, 8))
	suite := NewSuite(key, "one/1")
	sealer := NewSealer(suite, NewID())
	var wire []byte
	for _, peer := range []string{"a", "b", "", "a"} {
		wire = seal(t, sealer, wire, "<"+peer+">", 0, []byte(peer))
	}
	for peer, want := range map[string]string{"a": "<a><a>", "b": "<b>", "": "<>", "c": ""} {
		opts := ScanOptions{Binding: func(Header) []byte { return []byte(peer) }}
		if got := joined(scan(NewScanner(suite, opts), wire, 7)); string(got) != want {
			t.Errorf("peer %q got %q, want %q", peer, got, want)
		}
	}
	if got := scan(NewScanner(NewSuite(key, "two/1"), ScanOptions{}), wire, 7); got != nil {
		t.Errorf("another format verified %v", got)
	}
}

func TestDatagramsStandAloneAndAllocateNothing(t *testing.T) {
	forEachSuite(t, func(t *testing.T, suite *Suite) {
		sealer, scanner := NewSealer(suite, NewID()), NewScanner(suite, ScanOptions{MaxPayload: 1200})
		var wire []byte
		payload := []byte("a datagram")
		allocations := testing.AllocsPerRun(10, func() {
			sealer.Seal(wire[:0], payload, 0, nil) // lost on the way
			wire, _, _ = sealer.Seal(wire[:0], payload, Restart, nil)
			scanner.Reset()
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

func TestPayloadsFullOfMarkersAndTrailers(t *testing.T) {
	forEachSuite(t, func(t *testing.T, suite *Suite) {
		id := NewID()
		marker := suite.marker[:]
		trailer := Header{Version, Final, 3, Position{}, id}.append(bytes.Clone(marker))
		plain := slices.Concat(marker, marker, marker[:7], marker, []byte("x"), trailer, trailer, marker[1:], marker[:1], marker[:7])
		for _, size := range []int{16, 17, 23, 4096} {
			wire := NewSealer(suite, id).SealAll(nil, plain, size, nil)
			frames := scan(NewScanner(suite, ScanOptions{}), wire, 50)
			if !bytes.Equal(joined(frames), plain) {
				t.Fatalf("frames of %d: got %x, want %x", size, joined(frames), plain)
			}
			for _, f := range frames {
				if bytes.Contains(f.Payload, marker) {
					t.Fatalf("frames of %d: a frame holds the marker", size)
				}
			}
		}
		wire, n, _ := NewSealer(suite, NewID()).Seal(nil, plain, Final, nil)
		if f := scan(NewScanner(suite, ScanOptions{}), wire, 50); n != markerSize/2 || f[0].Flags&Final != 0 {
			t.Fatalf("Seal took %d bytes, with flags %#x", n, f[0].Flags)
		}
	})
}

// forge returns wire that decrypts to plain behind a window of zeros. It stands
// for an attacker who has the cipher's key but not the MAC's.
func forge(suite *Suite, plain []byte) []byte {
	wire := append(make([]byte, window), plain...)
	suite.cipher.Encrypter().XORKeyStream(wire[window:], plain)
	return wire
}

func TestFalseTrailersCostLinearWorkAndSpareTheirNeighbours(t *testing.T) {
	const claimed = 8 << 10
	forEachSuite(t, func(t *testing.T, suite *Suite) {
		sealer := NewSealer(suite, NewID())
		trailer := append(Header{Version, 0, claimed, Position{}, sealer.ID()}.append(bytes.Clone(suite.marker[:])), make([]byte, tagSize)...)
		wire := seal(t, sealer, nil, "before", 0, nil)
		wire = append(wire, forge(suite, append(randomBytes(claimed), bytes.Repeat(trailer, 200)...))...)
		wire = append(wire, forge(suite, suite.marker[:])...) // its header runs into the next frame
		wire = seal(t, sealer, wire, " and after", Restart, nil)

		scanner := NewScanner(suite, ScanOptions{})
		if got := joined(scan(scanner, wire, 1000)); string(got) != "before and after" {
			t.Fatalf("got %q", got)
		}
		if work := scanner.Authenticated(); work < claimed || work > int64(len(wire)) {
			t.Fatalf("%d bytes went through the MAC, of a wire of %d", work, len(wire))
		}
	})
}

// A false trailer where the Scanner expects the next one must not hide the
// real frames before it.
func TestFalseTrailerInTheExpectedPlace(t *testing.T) {
	suite := newSuite(keys.AES, 8)
	sealer := NewSealer(suite, NewID())
	first := string(bytes.Repeat([]byte("a"), 400))
	wire := seal(t, sealer, nil, first, Restart, nil)
	size := len(wire)
	wire = seal(t, sealer, wire, "inner", Restart, nil)
	plain := make([]byte, 2*size-TrailerSize-len(wire)-window)
	plain = Header{Version, Restart, len(first), Position{Offset: 400}, sealer.ID()}.append(append(plain, suite.marker[:]...))
	wire = append(wire, forge(suite, append(plain, make([]byte, tagSize)...))...)

	scanner := NewScanner(suite, ScanOptions{})
	if got := joined(scan(scanner, wire, len(wire))); string(got) != first+"inner" {
		t.Fatalf("got %q", got)
	}
	if scanner.Authenticated() < int64(2*size) {
		t.Fatal("the false trailer was not tried, so this test tests nothing")
	}
}

func TestUnitOneReadsAtEveryBitOffset(t *testing.T) {
	for _, cipher := range []string{keys.AES, keys.WLH} {
		suite := newSuite(cipher, 1)
		plain := randomBytes(200)
		wire := NewSealer(suite, NewID()).SealAll(nil, plain, 64, nil)
		for shift := uint(1); shift < 8; shift++ {
			shifted := realign(nil, slices.Concat([]byte{0xa5}, wire, []byte{0}), shift)
			for _, piece := range []int{1, len(shifted)} {
				frames := scan(NewScanner(suite, ScanOptions{}), shifted, piece)
				if !bytes.Equal(joined(frames), plain) || frames[0].Skipped != 1 || frames[1].Skipped != 0 {
					t.Fatalf("%s, %d bits in front, pieces of %d: got %+v", cipher, 8-shift, piece, frames)
				}
			}
		}
	}
}

// A frame whose restart begins with the last byte of the frame before it still
// verifies when that byte is dropped. The loss must not pass unnoticed.
func TestFramesMayNotOverlap(t *testing.T) {
	suite := newSuite(keys.AES, 8)
	sealer := NewSealer(suite, NewID())
	first := seal(t, sealer, nil, "one", Restart, nil)
	for {
		if second := seal(t, sealer, nil, "two", Restart, nil); second[0] == first[len(first)-1] {
			if got := joined(scan(NewScanner(suite, ScanOptions{}), append(first, second[1:]...), 1)); string(got) != "one" {
				t.Fatalf("got %q", got)
			}
			return
		}
	}
}

func TestLongestFrameSurvivesTheNoiseBeforeIt(t *testing.T) {
	const longest = 1000
	forEachSuite(t, func(t *testing.T, suite *Suite) {
		plain := randomBytes(2*longest + 1)
		sealer := NewSealer(suite, NewID())
		wire := seal(t, sealer, randomBytes(5000), string(plain[:longest]), Restart, nil)
		wire = seal(t, sealer, wire, string(plain[longest:]), Restart, nil)
		frames := scan(NewScanner(suite, ScanOptions{MaxPayload: longest}), wire, 13)
		if len(frames) != 1 || !bytes.Equal(frames[0].Payload, plain[:longest]) || frames[0].Skipped != 5000 {
			t.Fatalf("got %d frames, want only the one that is short enough", len(frames))
		}
	})
}

// Long pieces have their tags checked by other cores, and short ones by the
// Scanner itself.
func TestOtherCoresChangeNoVerdictAndRepeatNoWork(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	random := rand.New(rand.NewPCG(1, 2))
	for _, unit := range []int{8, 32} {
		suite := newSuite(keys.AES, unit)
		sealer := NewSealer(suite, NewID())
		var wire []byte
		for len(wire) < 400<<10 {
			size := []int{17, 300, 1024, 4096, 20000}[random.IntN(5)]
			wire = sealer.SealAll(wire, randomBytes(random.IntN(min(8*size, 24000))), size, nil)
			if random.IntN(4) == 0 {
				trailer := Header{Version, 0, random.IntN(3000), Position{}, sealer.ID()}.append(bytes.Clone(suite.marker[:]))
				wire = append(wire, forge(suite, bytes.Repeat(trailer, 3))...)
			}
		}
		for range 30 {
			wire[random.IntN(len(wire))] ^= 1
		}

		alone, shared := NewScanner(suite, ScanOptions{}), NewScanner(suite, ScanOptions{})
		want := scan(alone, wire, 1000)
		shared.Feed(wire[:200<<10])
		for shared.tape.Advance() {
		}
		if len(shared.verdicts.queue) == 0 {
			t.Fatal("no other core checked a tag")
		}
		if got := scan(shared, wire[200<<10:], 70001); len(want) < 100 || !reflect.DeepEqual(got, want) {
			t.Errorf("unit %d: %d frames, want %d", unit, len(got), len(want))
		}
		if shared.Authenticated() > alone.Authenticated()*11/10 { // a checker tries a few more false trailers
			t.Errorf("unit %d: %d bytes went through the MAC, and on one core %d", unit, shared.Authenticated(), alone.Authenticated())
		}
	}
}
