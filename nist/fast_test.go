package nist

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/testutil/testenv"
	"github.com/sssc/sssc/nist/internal/lfsr"
)

func one(p float64) []float64 { return []float64{p} }

// literalCases pair each test with its literal model, and say up to what length and how often to compare.
var literalCases = []struct {
	test           Test
	longest, tries int
	literal        func(literalBits, Parameters) []float64
}{
	{Frequency, 3000, 100, func(b literalBits, _ Parameters) []float64 { return one(b.frequency()) }},
	{BlockFrequency, 5000, 100, func(b literalBits, p Parameters) []float64 { return one(b.blockFrequency(p.BlockFrequency)) }},
	{CumulativeSums, 30_000, 100, func(b literalBits, _ Parameters) []float64 { return b.cumulativeSums() }},
	{Runs, 3000, 100, func(b literalBits, _ Parameters) []float64 { return one(b.runs()) }},
	{LongestRun, 20_000, 100, func(b literalBits, _ Parameters) []float64 { return one(b.longestRun()) }},
	{LongestRun, 2_000_000, 8, func(b literalBits, _ Parameters) []float64 { return one(b.longestRun()) }},
	{Rank, 80_000, 12, func(b literalBits, _ Parameters) []float64 { return one(b.rank()) }},
	{DFT, 2500, 12, func(b literalBits, _ Parameters) []float64 { return one(b.dft()) }},
	{NonOverlappingTemplate, 50_000, 12, func(b literalBits, p Parameters) []float64 { return b.nonOverlapping(p.NonOverlappingTemplate) }},
	{OverlappingTemplate, 200_000, 12, func(b literalBits, p Parameters) []float64 { return one(b.overlapping(p.OverlappingTemplate)) }},
	{Universal, 1_200_000, 6, func(b literalBits, _ Parameters) []float64 { return one(b.universal()) }},
	{ApproximateEntropy, 80_000, 20, func(b literalBits, p Parameters) []float64 { return one(b.approximateEntropy(p.ApproximateEntropy)) }},
	{RandomExcursions, 150_000, 4, func(b literalBits, _ Parameters) []float64 { p, _ := b.excursions(); return p }},
	{RandomExcursionsVariant, 150_000, 4, func(b literalBits, _ Parameters) []float64 { _, p := b.excursions(); return p }},
	{Serial, 70_000, 20, func(b literalBits, p Parameters) []float64 { return b.serial(p.Serial) }},
	{LinearComplexity, 150_000, 3, func(b literalBits, p Parameters) []float64 { return one(b.linearComplexity(p.LinearComplexity)) }},
}

func randomBytes(random *rand.Rand, size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

// withStuckStretch overwrites part of data with one byte, to reach the paths that random bits do not.
func withStuckStretch(random *rand.Rand, data []byte, longest int) []byte {
	stretch := data[random.IntN(len(data)):]
	stretch = stretch[:min(len(stretch), random.IntN(longest))]
	copy(stretch, bytes.Repeat([]byte{[]byte{0, 0xff, 0x55}[random.IntN(3)]}, len(stretch)))
	return data
}

func TestFastEqualsLiteral(t *testing.T) {
	for seed, c := range literalCases {
		t.Run(string(c.test), func(t *testing.T) {
			random := rand.New(rand.NewPCG(uint64(seed), 0))
			between := func(low, high int) int { return low + random.IntN(high-low+1) }
			tries := testenv.Pick((c.tries+3)/4, c.tries)
			// A P-value of 0 or NaN could hide a wrong count, so those do not count as tries.
			for telling := 0; telling < tries && !t.Failed(); {
				cfg, err := Config{Bits: between(MinBits, c.longest), Tests: []Test{c.test}, Parameters: Parameters{
					between(20, 300), between(2, 10), between(7, 10), between(1, 10), between(2, 16), between(500, 540),
				}}.resolve()
				if err != nil {
					t.Fatal(err)
				}
				suite := newSuite(&cfg)
				if len(suite.steps) == 0 {
					continue
				}
				tester, skip := suite.newTester(), random.IntN(8)
				size := (skip + cfg.Bits + 7) / 8
				tester.test(&chunk{data: bytes.Repeat([]byte{0xfd}, size)}) // must leave no trace
				data := withStuckStretch(random, randomBytes(random, size), 20)
				got, want := tester.test(&chunk{data, skip}), c.literal(unpack(data, skip, cfg.Bits), cfg.Parameters)
				if len(got) != len(want) {
					t.Fatalf("%d P-values, want %d", len(got), len(want))
				}
				for i := range got {
					checkNear(t, fmt.Sprintf("%d bits, %+v: P-value %d", cfg.Bits, cfg.Parameters, i), got[i], want[i], 1e-8)
				}
				if want[0] > 1e-4 {
					telling++
				}
			}
		})
	}
}

func sequenceOf(data []byte, n, patternWidth int) *sequence {
	s := newSequence(n, patternWidth)
	s.load(data[:(n+7)/8], 0)
	return s
}

func TestLempelZivEqualsLiteral(t *testing.T) {
	random, d := rand.New(rand.NewPCG(1, 1)), new(dictionary)
	for range 40 {
		n := 1 + random.IntN(40_000)
		data := withStuckStretch(random, randomBytes(random, n/8+1), n/4+1)
		if got, want := d.countWords(sequenceOf(data, n, 0)), unpack(data, 0, n).lempelZivWords(); got != want {
			t.Fatalf("%d bits: %d words, want %d", n, got, want)
		}
	}
}

// Stuck stretches give complexities from 0 to the whole block, which the test's classes would hide.
func TestComplexitiesEqualLiteral(t *testing.T) {
	for _, features := range []cpu.Features{0, cpu.AVX2} {
		restore := cpu.Use(features)
		random := rand.New(rand.NewPCG(2, 2))
		for _, block := range []int{1, 2, 3, 13, 63, 64, 65, 127, 128, 200} {
			solver := lfsr.NewSolver(block)
			for _, count := range []int{lfsr.Lanes, 1 + random.IntN(lfsr.Lanes), 1} {
				n := 5 + count*block
				data := randomBytes(random, n/8+1)
				for range count / 8 {
					withStuckStretch(random, data, block/2+1)
				}
				var want []int
				for _, b := range unpack(data, 5, n-5).blocks(block) {
					want = append(want, b.berlekampMassey())
				}
				if got := solver.Complexities(sequenceOf(data, n, 0).words, 5, count); !slices.Equal(got, want) {
					t.Errorf("features %b, %d blocks of %d: got %v, want %v", features, count, block, got, want)
				}
			}
		}
		restore()
	}
}

func TestCorrectedEdition(t *testing.T) {
	for i, p := range overlapExactly(9, overlapBlock) {
		checkNear(t, fmt.Sprint("exact class ", i), p, hamanoKaneko[i], 1e-6)
	}
	for i, want := range []float64{0.367879, 0.183940, 0.137955, 0.099634, 0.069935, 0.140657} {
		checkNear(t, fmt.Sprint("class by formula ", i), overlapByFormula(9, overlapBlock)[i], want, 1e-6)
	}
	// The counts for e are those of the specification's examples, 2.8.8 and 2.10.8.
	cfg := Config{Edition: EditionCorrected, Parameters: Parameters{LinearComplexity: 1000}}
	checkNear(t, "overlapping template", pValueOf(t, bitsOfE(), OverlappingTemplate, cfg),
		goodnessOfFit([]int{329, 164, 150, 111, 78, 136}, hamanoKaneko), 1e-12)
	chi := 0.0
	for i, count := range []float64{11, 31, 116, 501, 258, 57, 26} {
		expected := 1000 / []float64{96, 32, 8, 2, 4, 16, 48}[i]
		chi += square(count-expected) / expected
	}
	checkNear(t, "linear complexity", pValueOf(t, bitsOfE(), LinearComplexity, cfg), math.Exp(-chi/2)*(1+chi/2+chi*chi/8), 1e-12)
}

// The table is as printed; its moments follow from the geometric distribution.
func TestUniversalMoments(t *testing.T) {
	for l := shortestUniversalBlock; l <= universalBlock(MaxBits); l++ {
		hit := math.Ldexp(1, -l)
		mean := 0.0
		meanSquare := 0.0
		for distance, chance := 1.0, hit; chance > 1e-15; distance, chance = distance+1, chance*(1-hit) {
			mean += chance * math.Log2(distance)
			meanSquare += chance * square(math.Log2(distance))
		}
		checkNear(t, fmt.Sprint("mean for ", l), universalMoments[l].mean, mean, 1e-6)
		checkNear(t, fmt.Sprint("variance for ", l), universalMoments[l].variance, meanSquare-mean*mean, 1e-3)
	}
}
