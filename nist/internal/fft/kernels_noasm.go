//go:build !amd64 || purego

package fft

func bestKernels() *kernels { return &genericKernels }
