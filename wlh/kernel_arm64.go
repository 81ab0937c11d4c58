//go:build !purego

package wlh

import "github.com/sssc/sssc/internal/feedback"

func newKernel(p *params) feedback.Kernel { return newGeneric(p) }
