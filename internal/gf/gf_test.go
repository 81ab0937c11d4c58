package gf

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKnownProducts(t *testing.T) {
	if got := Byte.Inv(2); got != 0x95 {
		t.Errorf("1/x in GF(2^8) = %#x, want 0x95", got)
	}
	if got := Word.Mul(1<<31, 2); got != 0x8d {
		t.Errorf("x^32 = %#x, want 0x8d", got)
	}
	if got := Word.Inv(0); got != 0 {
		t.Errorf("Inv(0) = %#x, want 0", got)
	}
}

func TestFieldLaws(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, f := range []Field{Byte, Word} {
		element := func() uint32 { return random.Uint32() >> (32 - f.degree) }
		for range 500 {
			a, b, c := element(), element(), element()
			if f.Mul(a, b^c) != f.Mul(b, a)^f.Mul(c, a) {
				t.Fatalf("GF(2^%d): %x does not distribute over %x+%x", f.degree, a, b, c)
			}
			if b != 0 && f.Div(f.Mul(a, b), b) != a {
				t.Fatalf("GF(2^%d): division does not undo %x·%x", f.degree, a, b)
			}
			if f.Sqrt(f.Mul(a, a)) != a {
				t.Fatalf("GF(2^%d): Sqrt does not undo %x²", f.degree, a)
			}
		}
	}
}

func TestSpan(t *testing.T) {
	span := NewSpan([]uint32{0b0011, 0b0110, 0b0101, 0b1000})
	if got := span.Rank(); got != 3 {
		t.Errorf("rank = %d, want 3", got)
	}
	if picks, ok := span.Solve(0b1101); !ok || picks.Uint64() != 0b1011 {
		t.Errorf("Solve(1101) = %b, %v, want 1011", picks, ok)
	}
	if _, ok := span.Solve(0b0001); ok {
		t.Error("solved for a vector outside the span")
	}
}

func TestInvert(t *testing.T) {
	f := func(x uint32) uint32 { return x ^ bits.RotateLeft32(x, 3) ^ bits.RotateLeft32(x, 17) }
	inverse, ok := Invert(f)
	if !ok || inverse(f(0xdeadbeef)) != 0xdeadbeef {
		t.Error("an invertible map was not inverted")
	}
	if _, ok := Invert(func(x uint32) uint32 { return x >> 1 }); ok {
		t.Error("a map that loses a bit was inverted")
	}
}

func TestQuadraticRootsAreThoseThatASearchFinds(t *testing.T) {
	for _, b := range []uint32{0, 1, 2, 0x53, 0xff} {
		for c := range uint32(256) {
			var want []uint32
			for x := range uint32(256) {
				if Byte.Mul(x, x)^Byte.Mul(b, x) == c {
					want = append(want, x)
				}
			}
			got := Byte.QuadraticRoots(b, c)
			slices.Sort(got)
			if !slices.Equal(got, want) {
				t.Fatalf("x² + %#x·x + %#x has the roots %#x, not %#x", b, c, want, got)
			}
		}
	}
}
