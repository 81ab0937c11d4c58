//go:build !purego

package lfsr

import "github.com/sssc/sssc/internal/cpu"

func update(c, b, window []slice, discrepancy, grow *slice) {
	if !cpu.Has(cpu.AVX2) {
		updateGeneric(c, b, window, discrepancy, grow)
		return
	}
	updateAVX2(&c[0][0], &b[0][0], &window[0][0], len(c), &discrepancy[0], &grow[0])
}
