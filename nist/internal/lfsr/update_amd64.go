//go:build !purego

package lfsr

import "github.com/sssc/sssc/internal/cpu"

func update(c, b, recent []slice, discrepancy, grow *slice) {
	if !cpu.Has(cpu.AVX2) {
		updateGeneric(c, b, recent, discrepancy, grow)
		return
	}
	updateAVX2(&c[0][0], &b[0][0], &recent[0][0], len(c), &discrepancy[0], &grow[0])
}
