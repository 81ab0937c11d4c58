package gcm

// What goes beyond the contract in package frame: the fast paths, against literal ones.

import (
	"bytes"
	"crypto/cipher"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
)

func newCodec(unit int) *Codec { return New(keys.Must(keys.Generate(keys.AESGCM, unit)), "test/2") }

func noise(n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{1}).Read(b)
	return b
}

func TestTheMaskIsCounterModeInAll128Bits(t *testing.T) {
	c := newCodec(8)
	for ones := range frame.TagSize + 1 {
		tag := append(noise(frame.TagSize-ones), bytes.Repeat([]byte{0xff}, ones)...)
		var got, want mask
		got.compute(c.header, tag, 3)
		cipher.NewCTR(c.header, tag).XORKeyStream(want[:], want[:])
		if got != want {
			t.Errorf("tag %x: got %x, want %x", tag, got, want)
		}
	}
}

func TestTheSearchFindsWhatOneBlockAtEachBitDoes(t *testing.T) {
	c := newCodec(1)
	sealer, wire := c.NewSealer(frame.NewID()), noise(3)
	for shift := range 16 {
		wire = sealer.SealAll(wire, noise(1+37*shift), 200, 0, nil)
		wire = frame.Realign(nil, slices.Concat([]byte{0}, wire, []byte{0}), uint(1+shift%7))
	}
	v, f := view{wire, 0}, finder{codec: c}
	limit := v.end() - trailerBits + 1
	var want []int64
	for bit := range limit {
		if f.isTrailer(v.bytes(bit, frame.TrailerSize, new([]byte))) {
			want = append(want, bit)
		}
	}
	for _, step := range []int64{1, 13, 999, limit} {
		var got []int64
		for from := int64(0); from < limit; from += step {
			got = f.find(got, v, from, min(from+step, limit))
		}
		if len(want) < 16 || !slices.Equal(got, want) {
			t.Errorf("steps of %d: got %v, want %v", step, got, want)
		}
	}
}

func TestACleanWireIsNotSearched(t *testing.T) {
	c := newCodec(8)
	w := c.newWalker()
	v := view{c.NewSealer(frame.NewID()).SealAll(nil, noise(40960), 4096, 0, nil), 0}
	w.reset(0)
	w.next(v)
	w.finder.cfb = nil
	frames := 1
	for _, ok := w.next(v); ok; _, ok = w.next(v) {
		frames++
	}
	if frames != 10 || w.finder.cfb != nil {
		t.Errorf("%d frames; searched after the first: %v", frames, w.finder.cfb != nil)
	}
}

// BenchmarkNoise sets the search beside the kernel that it is built on, with
// -cpu 1 for a fair race.
func BenchmarkNoise(b *testing.B) {
	c, wire := newCodec(8), noise(8<<20)
	b.Run("search", func(b *testing.B) {
		b.SetBytes(int64(len(wire)))
		s := c.NewScanner(frame.ScanOptions{})
		for b.Loop() {
			for src := bytes.NewReader(wire); src.Len() > 0; s.Next() {
				s.Fill(src)
			}
		}
	})
	b.Run("aescfb", func(b *testing.B) {
		b.SetBytes(int64(len(wire)))
		f, out := finder{codec: c}, make([]byte, 64<<10)
		f.find(nil, view{}, 0, 0)
		for b.Loop() {
			for chunk := range slices.Chunk(wire, len(out)) {
				f.cfb.XORKeyStream(out, chunk)
			}
		}
	})
}
