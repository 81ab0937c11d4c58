//go:build purego || !(amd64 || arm64)

package aescfb

import "github.com/sssc/sssc/internal/feedback"

func newKernel(key []byte, unit, _ int) (feedback.Kernel, error) {
	return newGenericKernel(key, unit)
}
