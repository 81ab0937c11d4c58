package cfb

// What goes beyond the contract in package frame: the marker, and an attacker who has the cipher's key.

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
)

func newCodec(cipher string, unit int) *Codec {
	return New(keys.Must(keys.Generate(cipher, unit)), "test/1")
}

func forEachCodec(t *testing.T, test func(*testing.T, *Codec)) {
	for _, cipher := range []string{keys.AES, keys.WLH} {
		for _, unit := range []int{1, 8, 32} {
			t.Run(fmt.Sprint(cipher, unit), func(t *testing.T) { test(t, newCodec(cipher, unit)) })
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

// scan feeds wire in pieces of the given size.
func scan(s *scanner, wire []byte, piece int) (frames []frame.Frame) {
	for p := range slices.Chunk(wire, piece) {
		s.Feed(p)
		for f, ok := s.Next(); ok; f, ok = s.Next() {
			f.Payload = bytes.Clone(f.Payload)
			frames = append(frames, f)
		}
	}
	return frames
}

func joined(frames []frame.Frame) (plaintext []byte) {
	for _, f := range frames {
		plaintext = append(plaintext, f.Payload...)
	}
	return plaintext
}

func TestPayloadsFullOfMarkersAndTrailers(t *testing.T) {
	forEachCodec(t, func(t *testing.T, codec *Codec) {
		id := frame.NewID()
		marker := codec.marker[:]
		trailer := frame.Header{Version: frame.Version, Flags: frame.Final, Length: 3, Position: frame.Position{}, Stream: id}.Append(bytes.Clone(marker))
		plaintext := slices.Concat(marker, marker, marker[:7], marker, []byte("x"), trailer, trailer, marker[1:], marker[:1], marker[:7])
		for _, size := range []int{16, 17, 23, 4096} {
			wire := codec.NewSealer(id).SealAll(nil, plaintext, size, 0, nil)
			frames := scan(codec.newScanner(frame.ScanOptions{}), wire, 50)
			if !bytes.Equal(joined(frames), plaintext) {
				t.Fatalf("frames of %d: got %x, want %x", size, joined(frames), plaintext)
			}
			for _, f := range frames {
				if bytes.Contains(f.Payload, marker) {
					t.Fatalf("frames of %d: a frame holds the marker", size)
				}
			}
		}
		wire, n, _ := codec.NewSealer(frame.NewID()).Seal(nil, plaintext, frame.Final, nil)
		if f := scan(codec.newScanner(frame.ScanOptions{}), wire, 50); n != frame.MarkerSize/2 || f[0].Flags&frame.Final != 0 {
			t.Fatalf("Seal took %d bytes, with flags %#x", n, f[0].Flags)
		}
	})
}

// forge returns wire that decrypts to plaintext behind a window of zeros. It stands
// for an attacker who has the cipher's key but not the MAC's.
func forge(codec *Codec, plaintext []byte) []byte {
	wire := append(make([]byte, window), plaintext...)
	codec.cipher.Encrypter().XORKeyStream(wire[window:], plaintext)
	return wire
}

func TestFalseTrailersCostLinearWorkAndSpareTheirNeighbours(t *testing.T) {
	const claimed = 8 << 10
	forEachCodec(t, func(t *testing.T, codec *Codec) {
		sealer := codec.NewSealer(frame.NewID())
		trailer := append(frame.Header{Version: frame.Version, Flags: 0, Length: claimed, Position: frame.Position{}, Stream: sealer.ID()}.Append(bytes.Clone(codec.marker[:])), make([]byte, frame.TagSize)...)
		wire := seal(t, sealer, nil, "before", 0, nil)
		wire = append(wire, forge(codec, append(randomBytes(claimed), bytes.Repeat(trailer, 200)...))...)
		wire = append(wire, forge(codec, codec.marker[:])...) // its header runs into the next frame
		wire = seal(t, sealer, wire, " and after", frame.Restart, nil)

		scanner := codec.newScanner(frame.ScanOptions{})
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
	codec := newCodec(keys.AES, 8)
	sealer := codec.NewSealer(frame.NewID())
	first := string(bytes.Repeat([]byte("a"), 400))
	wire := seal(t, sealer, nil, first, frame.Restart, nil)
	size := len(wire)
	wire = seal(t, sealer, wire, "inner", frame.Restart, nil)
	plaintext := make([]byte, 2*size-frame.TrailerSize-len(wire)-window)
	plaintext = frame.Header{Version: frame.Version, Flags: frame.Restart, Length: len(first), Position: frame.Position{Offset: 400}, Stream: sealer.ID()}.Append(append(plaintext, codec.marker[:]...))
	wire = append(wire, forge(codec, append(plaintext, make([]byte, frame.TagSize)...))...)

	scanner := codec.newScanner(frame.ScanOptions{})
	if got := joined(scan(scanner, wire, len(wire))); string(got) != first+"inner" {
		t.Fatalf("got %q", got)
	}
	if scanner.Authenticated() < int64(2*size) {
		t.Fatal("the false trailer was not tried, so this test tests nothing")
	}
}

// Long pieces have their tags checked by other cores.
func TestOtherCoresCheckTags(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	codec := newCodec(keys.AES, 32)
	s := codec.newScanner(frame.ScanOptions{})
	s.Feed(codec.NewSealer(frame.NewID()).SealAll(nil, randomBytes(200<<10), 1024, 0, nil))
	for s.tape.Advance() {
	}
	checked := s.Authenticated()
	if n := len(s.verdicts.queue); n < 190 {
		t.Fatalf("other cores checked %d of 200 tags", n)
	}
	if frames := scan(s, []byte{0}, 1); len(frames) != 200 || s.Authenticated() > checked*11/10 {
		t.Errorf("%d frames, and the scanner authenticated %d bytes more", len(frames), s.Authenticated()-checked)
	}
}
