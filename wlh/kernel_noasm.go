//go:build purego || !(amd64 || arm64)

package wlh

import "github.com/sssc/sssc/internal/feedback"

func newKernel(p *params) feedback.Kernel { return newGeneric(p) }
