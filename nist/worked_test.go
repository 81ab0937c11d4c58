package nist

import (
	"math"
	"slices"
	"testing"

	"github.com/sssc/sssc/nist/internal/fft"
	"github.com/sssc/sssc/nist/internal/lfsr"
)

// The worked examples of SP 800-22 revision 1a, by section. Most are shorter
// than Run allows, so they call the tests directly.

func parseBits(digits string) *sequence {
	data := make([]byte, len(digits)/8+1)
	for i, digit := range []byte(digits) {
		data[i/8] |= (digit - '0') << (7 - i%8)
	}
	return sequenceOf(data, len(digits), 4)
}

func spectral(s *sequence) float64 { return dft(s, fft.NewPlan(s.n).NewCounter(), Edition2010) }

func TestWorkedExamples(t *testing.T) {
	pi, e := sequenceOf(bitsOfPi(), 100, 3), sequenceOf(bitsOfE(), DefaultBits, 2)
	var shortSums, piSums, template [2]float64
	cumulativeSums(parseBits("1011010111"), shortSums[:])
	cumulativeSums(pi, piSums[:])
	newTemplateMatcher(3, []int{0b001}, 2).evaluate(parseBits("10100100101110010110"), template[:1])
	eSerial1, eSerial2 := serial(e, 2)
	shortSerial1, shortSerial2 := serial(parseBits("0011011101"), 3)
	logDistance, _ := newDistanceMeter(2).meanLogDistance(parseBits("01011010011101010111"), 4)
	walk := parseBits("0110110101").walkCycles()

	for _, c := range []struct {
		section   string
		got, want float64
	}{
		{"2.1.4", frequency(parseBits("1011010101")), 0.527089},
		{"2.1.8", frequency(pi), 0.109599},
		{"2.2.4", blockFrequency(parseBits("0110011010"), 3), 0.801252},
		{"2.2.8", blockFrequency(pi, 10), 0.706438},
		{"2.3.4", runs(parseBits("1001101011")), 0.147232},
		{"2.3.8", runs(pi), 0.500798},
		{"2.4.8", longestRun(parseBits("1100110000010101011011000100110011100000000000100100110101010001" +
			"0001001111010110100000001101011111001100111001101101100010110010")), 0.180609},
		{"2.5.8", rank(sequenceOf(bitsOfE(), 100_000, 0)), 0.532069},
		{"2.7.4", template[0], 0.344154},
		{"2.8.8", goodnessOfFit(overlapCounts(e, 9, 1032), overlapByFormula(9, 1032)), 0.110434},
		{"2.9.4, statistic", logDistance, 1.1949875},
		{"2.10.4, complexity", float64(lfsr.NewSolver(13).Complexities(parseBits("1101011110001").words, 0, 1)[0]), 4},
		{"2.10.8", pValueOf(t, bitsOfE(), LinearComplexity, Config{Parameters: Parameters{LinearComplexity: 1000}}), 0.845406},
		{"2.11.4, first", shortSerial1, 0.808792},
		{"2.11.4, second", shortSerial2, 0.670320},
		{"2.11.8, first", eSerial1, 0.843764},
		{"2.11.8, second", eSerial2, 0.561915},
		{"2.12.4", approximateEntropy(parseBits("0100110101"), 3), 0.261961},
		{"2.12.8", approximateEntropy(pi, 2), 0.235301},
		{"2.13.4", shortSums[0], 0.4116588},
		{"2.13.8, forward", piSums[0], 0.219194},
		{"2.13.8, backward", piSums[1], 0.114866},
		{"2.14.8, cycles", float64(e.walkCycles().cycles), 1490},
		{"2.14.8, state -1", excursions(e.walkCycles(), -1), 0.007779},
		{"2.15.4", excursionsVariant(walk, 1), 0.683091},
		{"2.15.8, state -9", excursionsVariant(e.walkCycles(), -9), 0.858946},
	} {
		checkNear(t, c.section, c.got, c.want, 1e-6)
	}
}

// These printed P-values are not what the section's own method gives. Each
// case checks our value, and that the slip named for it gives the printed one.
func TestMisprintedExamples(t *testing.T) {
	withLinesBelow := func(lines, n float64) float64 { return normalTails((lines - 0.475*n) / math.Sqrt(n*0.95*0.05/4)) }
	short, pi := "1001010011", unpack(bitsOfPi(), 0, 100)
	checkNear(t, "2.6.4", spectral(parseBits(short)), withLinesBelow(5, 10), 1e-12)
	checkNear(t, "2.6.4, counting 4 lines", withLinesBelow(4, 10), 0.029523, 1e-6)
	checkNear(t, "2.6.8", spectral(sequenceOf(bitsOfPi(), 100, 0)), withLinesBelow(48, 100), 1e-12)
	checkNear(t, "2.6.8, by the definition", pi.dft(), withLinesBelow(48, 100), 1e-12)
	checkNear(t, "2.6.8, counting 46 lines", withLinesBelow(46, 100), 0.168669, 1e-6)

	var ranks []int
	for _, rows := range [][3]uint64{{0b010, 0b110, 0b010}, {0b010, 0b101, 0b011}} {
		ranks = append(ranks, matrixRank(&[matrixBits / 64]uint64{rows[0], rows[1], rows[2]}))
	}
	if !slices.Equal(ranks, []int{2, 3}) {
		t.Errorf("2.5.4: ranks %v, want 2 and 3", ranks)
	}
	checkNear(t, "2.5.4, with four digits of the 32×32 probabilities", goodnessOfFit([]int{1, 1, 0}, []float64{0.2888, 0.5776, 0.1336}), 0.741948, 5e-5)

	// The printed classes are 0, 1, 1, 1, 1, 1.
	counts := overlapCounts(parseBits("10111011110010110100011100101110111110000101101001"), 2, 10)
	if !slices.Equal(counts, []int{0, 2, 0, 1, 1, 1}) {
		t.Errorf("2.8.4: classes %v", counts)
	}

	checkNear(t, "2.9.4, with σ as the root of the variance", normalTails((1.1949875-1.5374383)/math.Sqrt(1.338)), 0.767189, 1e-6)

	walk := parseBits("0110110101").walkCycles()
	checkNear(t, "2.14.4", excursions(walk, 1), chiSquareTail(13.0/3, 5), 1e-12)
	checkNear(t, "2.14.4, with rounded probabilities",
		goodnessOfFit(walk.classes[1+excursionReach][:], []float64{0.5, 0.25, 0.125, 0.0625, 0.0312, 0.0312}), 0.502529, 1e-6)
}
