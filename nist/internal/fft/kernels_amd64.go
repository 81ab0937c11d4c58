//go:build !purego

package fft

import (
	"unsafe"

	"github.com/sssc/sssc/internal/cpu"
)

func bestKernels() *kernels {
	if cpu.Has(cpu.AVX2) {
		return &avx2Kernels
	}
	return &genericKernels
}

// uncachedBytes is the size from which a matrix is taken to be too big for any cache.
const uncachedBytes = 32 << 20

var (
	passesAVX2     = [...]func(*float64, int, int, *float64){2: radix2AVX2, 3: radix3AVX2, 4: radix4AVX2, 5: radix5AVX2}
	lastPassesAVX2 = [...]func(*float64, int){2: lastRadix2AVX2, 3: lastRadix3AVX2, 4: lastRadix4AVX2, 5: lastRadix5AVX2}
)

// startOf returns the address of data for the assembly, which checks no bounds. It
// panics unless data holds at least n ≥ 1 quads.
func startOf(data []quad, n int) *float64 {
	_ = data[n-1]
	return &data[0].re[0]
}

var avx2Kernels = kernels{
	expand: func(dst []quad, words []uint64, pos, stride int) {
		_ = words[(pos+(len(dst)-1)*stride)/64+1]
		expandAVX2(startOf(dst, 1), len(dst), &words[0], pos, stride)
	},
	butterflies: func(data []quad, p *pass) {
		size := p.radix * p.span
		if p.span == 1 {
			lastPassesAVX2[p.radix](startOf(data, size), len(data)/size)
		} else {
			passesAVX2[p.radix](startOf(data, size), len(data)/size, p.span, &p.twiddles[0].re)
		}
	},
	separate: func(a, b, z []quad, front, mirror []int32) {
		n := len(front)
		separateAVX2(startOf(a, n), startOf(b, n), startOf(z, 1), &front[0], &mirror[:n][0], n)
	},
	transpose: func(dst []quad, stride int, src []quad, index []int32) {
		tiles := len(index) / lanes
		start := startOf(dst, (tiles-1)*stride+lanes)
		if tiles*stride*int(unsafe.Sizeof(quad{})) >= uncachedBytes && uintptr(unsafe.Pointer(start))%32 == 0 {
			transposeUncachedAVX2(start, stride, startOf(src, 1), &index[0], tiles)
		} else {
			transposeAVX2(start, stride, startOf(src, 1), &index[0], tiles)
		}
	},
	twist: func(data []quad, start, step *quad) {
		twistAVX2(startOf(data, 1), len(data), &start.re[0], &step.re[0])
	},
	conjProduct: func(dst, src []quad, index []int32, factors []quad) {
		n := len(index)
		conjProductAVX2(startOf(dst, n), startOf(src, 1), &index[0], startOf(factors, n), n)
	},
	countBelow: func(data []quad, index []int32, limit float64) int {
		var tally [lanes]int
		if len(index) > 0 {
			countBelowAVX2(startOf(data, 1), &index[0], len(index), limit, &tally)
		}
		return tally[0] + tally[1] + tally[2] + tally[3]
	},
}
