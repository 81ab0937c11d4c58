package fft

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// randomBits leaves noise after the last bit, which a Counter must ignore.
func randomBits(n int) (words []uint64, signs []float64) {
	random := rand.New(rand.NewPCG(uint64(n), 0))
	for range (n+63)/64 + 1 {
		words = append(words, random.Uint64())
	}
	for j := range n {
		signs = append(signs, float64(words[j/64]>>(63-j%64)&1)*2-1)
	}
	return words, signs
}

func powersByDefinition(x []float64) (powers []float64) {
	n := len(x)
	roots := make([]complex128, n)
	for j := range roots {
		roots[j] = cmplx.Rect(1, -2*math.Pi*float64(j)/float64(n))
	}
	for k := range n / 2 {
		var sum complex128
		for j := range x {
			sum += complex(x[j], 0) * roots[j*k%n]
		}
		powers = append(powers, math.Pow(cmplx.Abs(sum), 2))
	}
	return powers
}

func powersByGonum(x []float64) (powers []float64) {
	for _, c := range fourier.NewFFT(len(x)).Coefficients(nil, x)[:len(x)/2] {
		powers = append(powers, real(c)*real(c)+imag(c)*imag(c))
	}
	return powers
}

// checkCounts puts limits just under and just over some of the true powers.
func checkCounts(t *testing.T, n, probes int, reference func([]float64) []float64) {
	t.Helper()
	words, signs := randomBits(n)
	powers := reference(signs)
	slices.Sort(powers)
	for _, features := range []cpu.Features{0, cpu.AVX2} {
		restore := cpu.Use(features)
		count := NewPlan(n).NewCounter()
		restore()
		for i := 1; i <= probes; i++ {
			for _, margin := range []float64{-1e-9, 1e-9} {
				limit := powers[(len(powers)-1)*i/probes] + margin*float64(n)
				want, _ := slices.BinarySearch(powers, limit)
				if got := count(words, limit); got != want {
					t.Fatalf("n = %d, features %b: %d powers under %g, want %d", n, features, got, limit, want)
				}
			}
		}
	}
}

func TestEveryShortLength(t *testing.T) {
	for n := 2; n <= testenv.Pick(130, 260); n++ {
		checkCounts(t, n, 5, powersByDefinition)
	}
}

func TestLongerLengths(t *testing.T) {
	lengths := []int{1000, 1009, 1024, 2187, 3125, 3375, 4099}
	for _, n := range testenv.Pick(lengths[:3], lengths) {
		checkCounts(t, n, 8, powersByDefinition)
	}
	// These have strips too long for the cache.
	lengths = []int{7 * 11 * 13 * 101, 131072, 177147, 150000}
	for _, n := range testenv.Pick(lengths[:2], lengths) {
		checkCounts(t, n, 2, powersByGonum)
	}
}

func randomQuads(random *rand.Rand, n int) []quad {
	quads := make([]quad, n)
	for i := range quads {
		quads[i] = quadOf(func(int) point { return point{random.NormFloat64(), random.NormFloat64()} })
	}
	return quads
}

func TestKernelsGiveTheSameBits(t *testing.T) {
	if bestKernels() == &genericKernels {
		t.Skip("no vector kernels here")
	}
	run := func(k *kernels, n, stride int) (results [][]quad, count int) {
		random := rand.New(rand.NewPCG(uint64(n), 1))
		l := newLine(n, k)
		strip := randomQuads(random, n)
		a := make([]quad, n)
		b := make([]quad, n)
		expanded := make([]quad, n)
		words, _ := randomBits(67*n + 5)
		k.expand(expanded, words, 5, 67)
		l.transform(strip)
		k.separate(a, b, strip, l.place, identity(n))
		step := twistSteps(2*lanes, n)[1]
		k.twist(a, &strip[0], &step)
		k.conjProduct(b, strip, l.place, a)
		matrix := make([]quad, n/lanes*stride)
		k.transpose(matrix, stride, b, l.place)
		return [][]quad{expanded, strip, a, b, matrix}, k.countBelow(strip, l.place, float64(2*n))
	}
	// The last stride makes a matrix big enough to be written past the cache.
	for _, c := range [][2]int{{4, 4}, {8, 5}, {12, 4}, {20, 9}, {180, 4}, {1000, 7}, {1024, 4}, {1440, 4}, {16, 1 << 17}} {
		want, wantCount := run(&genericKernels, c[0], c[1])
		got, gotCount := run(bestKernels(), c[0], c[1])
		if !slices.EqualFunc(got, want, slices.Equal) || gotCount != wantCount {
			t.Errorf("length %d, stride %d: the kernels differ", c[0], c[1])
		}
	}
	// A radix of 5 is last only in a power of 5, which has no whole tiles.
	want := randomQuads(rand.New(rand.NewPCG(5, 1)), 125)
	got := slices.Clone(want)
	newLine(125, &genericKernels).transform(want)
	newLine(125, bestKernels()).transform(got)
	if !slices.Equal(got, want) {
		t.Error("length 125: the kernels differ")
	}
}

func TestConvolutionWastesLittle(t *testing.T) {
	for n := 10_007; n <= 100_000_000; n += n / 50 {
		rows, cols := convolutionShape(n)
		if ratio := float64(rows) * float64(cols) / float64(n+n/2); ratio < 1 || ratio > 1.08 {
			t.Errorf("n = %d: %d×%d is %.3f times what is needed", n, rows, cols, ratio)
		}
	}
}
