//go:build !purego

package cpu

import "golang.org/x/sys/cpu"

// extendedFeatures returns ECX of CPUID leaf 7. Package x/sys/cpu reports VAES
// only on a CPU that also has AVX-512, so it would miss VAES on Zen 3 and Alder Lake.
func extendedFeatures() uint32

func detect() Features {
	const vaesBit, gfniBit = 1 << 9, 1 << 8
	x := &cpu.X86
	var f Features
	if x.HasAES && x.HasSSE41 {
		f |= AES
	}
	if !(x.HasAVX2 && x.HasBMI1 && x.HasBMI2 && x.HasPOPCNT && x.HasFMA) {
		return f
	}
	f |= AVX2
	extended := extendedFeatures()
	if f.has(AES) && extended&vaesBit != 0 {
		f |= VAES
	}
	if x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL && x.HasAVX512VBMI && x.HasAVX512VBMI2 {
		f |= AVX512
	}
	if extended&gfniBit != 0 {
		f |= GFNI
	}
	return f
}
