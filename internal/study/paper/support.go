package paper

import (
	"cmp"
	"crypto/cipher"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// unF is the inverse of Eq. 22a's F.
var unF, _ = gf.Invert(wlh.F)

// inverseOf returns the S-box that undoes a permutation.
func inverseOf(sbox *wlh.SBox) *wlh.SBox {
	inverse := new(wlh.SBox)
	for x, y := range sbox {
		inverse[y] = byte(x)
	}
	return inverse
}

// A source is the randomness of one experiment, which no other one disturbs.
type source struct{ *rand.Rand }

func newSource(seed uint64, purpose string, index int) source {
	return source{rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "%d/%s/%d", seed, purpose, index))))}
}

func (s source) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(s.Uint32())
	}
	return b
}

func (s source) words(n int) []uint32 {
	w := make([]uint32, n)
	for i := range w {
		w[i] = s.Uint32()
	}
	return w
}

// keystreamAfter feeds a lattice a window, and returns the next keystream word.
func keystreamAfter(lattice *wlh.Lattice, window []uint32) (k uint32) {
	for _, c := range window {
		k = lattice.Step(c)
	}
	return k
}

func apply(stream cipher.Stream, in []byte) []byte {
	out := make([]byte, len(in))
	stream.XORKeyStream(out, in)
	return out
}

// median returns the middle value. Of an even number, it takes the greater of the middle two.
func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func commas[T int | int64](n T) string { return text.FormatCount(int64(n)) }

func round(x float64) int64 { return int64(math.Round(x)) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// must unwraps a constructor whose arguments the experiment itself chose.
func must[T any](v T, err error) T {
	if err != nil {
		panic("paper: " + err.Error())
	}
	return v
}
