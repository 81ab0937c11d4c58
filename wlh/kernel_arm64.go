//go:build !purego

package wlh

import (
	"github.com/sssc/sssc/internal/cpu"
	"github.com/sssc/sssc/internal/feedback"
)

func newKernel(p *params) feedback.Kernel {
	if cpu.Has(cpu.NEON) {
		return newNEON(p, cpu.Has(cpu.AES) && p.inverse())
	}
	return newGeneric(p)
}
