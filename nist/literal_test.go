package nist

import (
	"math"
	"slices"
	"strings"
)

// This file is the suite as the specification words it, on one bit a byte.

type literalBits []byte

func unpack(data []byte, skip, n int) (b literalBits) {
	for i := skip; i < skip+n; i++ {
		b = append(b, data[i/8]>>(7-i%8)&1)
	}
	return b
}

func (b literalBits) blocks(size int) []literalBits {
	return slices.Collect(slices.Chunk(b[:len(b)/size*size], size))
}

func (b literalBits) value() (v int) {
	for _, bit := range b {
		v = 2*v + int(bit)
	}
	return v
}

func (b literalBits) shareOfOnes() float64 {
	return float64(strings.Count(string(b), "\x01")) / float64(len(b))
}

func (b literalBits) walk() (heights []int) {
	height := 0
	for _, bit := range b {
		height += 2*int(bit) - 1
		heights = append(heights, height)
	}
	return heights
}

func (b literalBits) frequency() float64 {
	return math.Erfc(math.Abs(float64(b.walk()[len(b)-1])) / math.Sqrt(2*float64(len(b))))
}

func (b literalBits) blockFrequency(m int) float64 {
	chi := 0.0
	for _, block := range b.blocks(m) {
		chi += 4 * float64(m) * square(block.shareOfOnes()-0.5)
	}
	return chiSquareTail(chi, len(b)/m)
}

func (b literalBits) cumulativeSums() (p []float64) {
	backward := slices.Clone(b)
	slices.Reverse(backward)
	for _, heights := range [][]int{b.walk(), backward.walk()} {
		n, z := len(b), max(slices.Max(heights), -slices.Min(heights))
		phi := func(k int) float64 { return normalCDF(float64(k) * float64(z) / math.Sqrt(float64(n))) }
		sum := 1.0
		for k := (-n/z + 1) / 4; k <= (n/z-1)/4; k++ {
			sum -= phi(4*k+1) - phi(4*k-1)
		}
		for k := (-n/z - 3) / 4; k <= (n/z-1)/4; k++ {
			sum += phi(4*k+3) - phi(4*k+1)
		}
		p = append(p, min(sum, 1))
	}
	return p
}

func (b literalBits) runs() float64 {
	n, pi := float64(len(b)), b.shareOfOnes()
	if math.Abs(pi-0.5) >= 2/math.Sqrt(n)-1e-12 {
		return 0
	}
	v := float64(len(slices.Compact(slices.Clone(b))))
	return math.Erfc(math.Abs(v-2*n*pi*(1-pi)) / (2 * math.Sqrt(2*n) * pi * (1 - pi)))
}

func (b literalBits) longestRun() float64 {
	scale := runScaleFor(len(b))
	counts := make([]int, len(scale.probabilities))
	for _, block := range b.blocks(scale.block) {
		longest := 0
		for run := range strings.SplitSeq(string(block), "\x00") {
			longest = max(longest, len(run))
		}
		counts[min(max(longest-scale.shortest, 0), len(counts)-1)]++
	}
	return goodnessOfFit(counts, scale.probabilities)
}

func (b literalBits) rank() float64 {
	counts := make([]int, 3)
	for _, matrix := range b.blocks(1024) {
		rows, rank := slices.Clone(matrix).blocks(32), 0
		for col := range 32 {
			pivot := slices.IndexFunc(rows[rank:], func(row literalBits) bool { return row[col] == 1 })
			if pivot < 0 {
				continue
			}
			rows[rank], rows[rank+pivot] = rows[rank+pivot], rows[rank]
			for _, row := range rows[rank+1:] {
				for i := 31; i >= col; i-- {
					row[i] ^= row[col] & rows[rank][i]
				}
			}
			rank++
		}
		counts[min(32-rank, 2)]++
	}
	return goodnessOfFit(counts, rankProbabilities)
}

func (b literalBits) dft() float64 {
	n, below := len(b), 0
	sin, cos := make([]float64, n), make([]float64, n)
	for j := range n {
		sin[j], cos[j] = math.Sincos(2 * math.Pi * float64(j) / float64(n))
	}
	for k := range n / 2 {
		re, im := 0.0, 0.0
		for j, bit := range b {
			x, angle := 2*float64(bit)-1, j*k%n
			re, im = re+x*cos[angle], im+x*sin[angle]
		}
		if math.Hypot(re, im) < math.Sqrt(2.995732274*float64(n)) {
			below++
		}
	}
	return normalTails((float64(below) - 0.475*float64(n)) / math.Sqrt(float64(n)*0.95*0.05/4))
}

func (b literalBits) nonOverlapping(m int) (p []float64) {
	size := len(b) / 8
	mean := float64(size-m+1) / math.Pow(2, float64(m))
	variance := float64(size) * (1/math.Pow(2, float64(m)) - float64(2*m-1)/math.Pow(4, float64(m)))
	for _, template := range aperiodicTemplates(m) {
		pattern, chi := string(unpack([]byte{byte(template >> 8), byte(template)}, 16-m, m)), 0.0
		for _, block := range b.blocks(size)[:8] {
			chi += square(float64(strings.Count(string(block), pattern))-mean) / variance
		}
		p = append(p, chiSquareTail(chi, 8))
	}
	return p
}

func (b literalBits) overlapping(m int) float64 {
	counts := make([]int, 6)
	for _, block := range b.blocks(1032) {
		matches := 0
		for i := range len(block) - m + 1 {
			if !slices.Contains(block[i:i+m], 0) {
				matches++
			}
		}
		counts[min(matches, 5)]++
	}
	return goodnessOfFit(counts, overlapByFormula(m, 1032))
}

func (b literalBits) universal() float64 {
	l := universalBlock(len(b))
	warmUp := 10 << l
	lastSeen := map[int]int{}
	sum := 0.0
	for i, block := range b.blocks(l) {
		if i >= warmUp {
			sum += math.Log2(float64(i + 1 - lastSeen[block.value()]))
		}
		lastSeen[block.value()] = i + 1
	}
	tested := len(b)/l - warmUp
	return universalTail(sum/float64(tested), l, tested)
}

func (b literalBits) patternCounts(m int) []float64 {
	counts, joined := make([]float64, 1<<m), slices.Concat(b, b[:m])
	for i := range b {
		counts[joined[i:i+m].value()]++
	}
	return counts
}

func (b literalBits) approximateEntropy(m int) float64 {
	n := float64(len(b))
	phi := func(m int) (sum float64) {
		for _, count := range b.patternCounts(m) {
			if count > 0 {
				sum += count / n * math.Log(count/n)
			}
		}
		return sum
	}
	return chiSquareTail(2*n*(math.Ln2-(phi(m)-phi(m+1))), 1<<m)
}

func (b literalBits) serial(m int) []float64 {
	var psi [3]float64
	for i := range psi {
		counts := b.patternCounts(m - i)
		expected := float64(len(b)) / float64(len(counts))
		for _, count := range counts {
			psi[i] += square(count-expected) / expected
		}
	}
	return []float64{chiSquareTail(psi[0]-psi[1], 1<<(m-1)), chiSquareTail(psi[0]-2*psi[1]+psi[2], 1<<(m-2))}
}

// excursions gives the P-values of both excursion tests.
func (b literalBits) excursions() (test, variant []float64) {
	cycles := []map[int]int{{}}
	for i, height := range b.walk() {
		if abs(height) <= 9 {
			cycles[len(cycles)-1][height]++
		}
		if height == 0 && i < len(b)-1 {
			cycles = append(cycles, map[int]int{})
		}
	}
	if len(cycles) < 500 {
		return slices.Repeat([]float64{math.NaN()}, 8), slices.Repeat([]float64{math.NaN()}, 18)
	}
	for state := -9; state <= 9; state++ {
		if state == 0 {
			continue
		}
		counts := make([]int, 6)
		visits := 0
		j := float64(len(cycles))
		x := math.Abs(float64(state))
		for _, cycle := range cycles {
			counts[min(cycle[state], 5)]++
			visits += cycle[state]
		}
		variant = append(variant, math.Erfc(math.Abs(float64(visits)-j)/math.Sqrt(2*j*(4*x-2))))
		stay := 1 - 1/(2*x)
		if x <= 4 {
			pi := []float64{stay, 1, stay, stay * stay, stay * stay * stay, math.Pow(stay, 4) / (2 * x)}
			for k := 1; k <= 4; k++ {
				pi[k] /= 4 * x * x
			}
			test = append(test, goodnessOfFit(counts, pi))
		}
	}
	return test, variant
}

func (b literalBits) berlekampMassey() (length int) {
	c := make(literalBits, len(b)+1)
	previous := literalBits{1}
	last := -1
	c[0] = 1
	for n := range b {
		discrepancy := byte(0)
		for i := range length + 1 {
			discrepancy ^= c[i] & b[n-i]
		}
		if discrepancy == 0 {
			continue
		}
		before := slices.Clone(c[:length+1])
		for i, bit := range previous {
			c[i+n-last] ^= bit
		}
		if 2*length <= n {
			length = n + 1 - length
			last = n
			previous = before
		}
	}
	return length
}

func (b literalBits) linearComplexity(m int) float64 {
	size, sign := float64(m), math.Pow(-1, float64(m))
	mean := size/2 + (9-sign)/36 - (size/3+2.0/9)/math.Pow(2, size)
	counts := make([]int, 7)
	for _, block := range b.blocks(m) {
		t := sign*(float64(block.berlekampMassey())-mean) + 2.0/9
		class, _ := slices.BinarySearch([]float64{-2.5, -1.5, -0.5, 0.5, 1.5, 2.5}, t)
		counts[class]++
	}
	return goodnessOfFit(counts, complexityProbabilities(Edition2010))
}

func (b literalBits) lempelZivWords() (words int) {
	all := string(b)
	seen := map[string]bool{}
	start := 0
	for end := 1; end <= len(all); end++ {
		if word := all[start:end]; !seen[word] || end == len(all) {
			seen[word], start = true, end
			words++
		}
	}
	return words
}
