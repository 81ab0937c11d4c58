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

// The paper's N and M.
const (
	paperMaps     = 6
	paperKeyWords = 4
)

// unF is the inverse of Eq. 22a's F.
var unF, _ = gf.Invert(wlh.F)

type namedSBox struct {
	name  string
	table *wlh.SBox
}

// sboxes returns the three choices of Eq. 22b to 22d.
func sboxes(seed uint64) []namedSBox {
	return []namedSBox{
		{"inverse", wlh.InverseSBox()},
		{"random", randomSBox(seed)},
		{"quadratic", wlh.QuadraticSBox()},
	}
}

// randomSBox is the one that sssc calls random:SEED.
func randomSBox(seed uint64) *wlh.SBox { return wlh.RandomSBox(fmt.Sprint(seed)) }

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

// median returns the middle value, or the greater of the two.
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
