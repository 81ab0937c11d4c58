package paper

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/sssc/sssc/wlh"
)

// A_i enters at map i, and then passes two S-boxes in each map from there on,
// and one in the output. The last two words pass one and none.
func TestNestingDepths(t *testing.T) {
	for _, test := range []struct {
		variant Variant
		want    []int
	}{
		{thePaper, []int{13, 11, 9, 7}},
		{Variant{Maps: 4, KeyWords: 2}, []int{9, 7}},
		{Variant{Maps: 3, KeyWords: 5}, []int{7, 5, 3, 1, 0}},
	} {
		if got := nestingDepths(test.variant); !slices.Equal(got, test.want) {
			t.Errorf("%v: depths %v, want %v", test.variant, got, test.want)
		}
	}
}

func TestDegreesOfKnownFunctions(t *testing.T) {
	// Each carry of x+1 is the product of all lower bits.
	increment := normalFormOf(6, func(x int) uint32 { return uint32(x + 1) })
	if got, want := increment.degrees(8), []int{1, 1, 2, 3, 4, 5, 6, 0}; !slices.Equal(got, want) {
		t.Errorf("x+1 has degrees %v, want %v", got, want)
	}

	// Inversion in GF(2^8) is the power 254, which has seven bits set.
	random := testSource(t)
	inverse := measureDegrees(random, thePaper, namedSBox{"inverse", wlh.InverseSBox()}, 6)
	if span(inverse.OfSBox) != "7" || inverse.OfLowPair < 4 {
		t.Errorf("the inverse S-box: %+v", inverse)
	}
	// 3x²+2x+1 is 1 or 2 modulo 4, so its two low bits are affine, and always differ.
	quadratic := measureDegrees(random, thePaper, namedSBox{"quadratic", wlh.QuadraticSBox()}, 6)
	if !slices.Equal(quadratic.OfSBox[:2], []int{1, 1}) || quadratic.OfLowPair != 0 {
		t.Errorf("the quadratic S-box: %+v", quadratic)
	}
}

func TestNarrowingKeepsTheTrueFirstWordAndFewOthers(t *testing.T) {
	random := testSource(t)
	for _, maps := range []int{2, 6, 16} {
		key := random.bytes(wlh.KeySize)
		lattice := must(wlh.NewLattice(key, wlh.Config{Maps: maps, SBox: wlh.QuadraticSBox()}))
		left := narrowFirstWord(random, maps, func(window []uint32) uint32 { return keystreamAfter(lattice, window) })
		a1 := binary.BigEndian.Uint32(key)
		if !left.contains(a1) || left.contains(a1^1<<24) || left.count() > 1<<16 {
			t.Errorf("N=%d: %v values are left, and %08x is among them: %v", maps, left.count(), a1, left.contains(a1))
		}
	}
	noise := narrowFirstWord(random, paperMaps, func([]uint32) uint32 { return random.Uint32() })
	if noise.count() != 0 {
		t.Errorf("%v values fit noise", noise.count())
	}
}
