package fft

// The kernels in use. Where the processor has vector ones, init replaces them.
var (
	butterflies = butterfliesGeneric
	separate    = separateGeneric
	transpose   = transposeGeneric
	twist       = twistGeneric
	conjProduct = conjProductGeneric
	countBelow  = countBelowGeneric
)
