// Command aescfb generates the amd64 kernels of package aescfb, for one vector
// width at a time.
//
// Each unit of the stream costs an AES block, so the kernels are bound by the
// AES units, and the aim is to run as few rounds as can be: see rounds.go.
// routines.go has the loops around the rounds, serial.go the loop for a 16-byte
// window, and vector.go hides the differences between SSE, AVX2 and AVX-512.
//
// Package aescfb's kernel_hardware.go says what each routine must do.
package main

//go:generate go run . -width 16 -pkg aescfb -out ../../aescfb/aesni_amd64.s -stubs ../../aescfb/aesni_amd64.go
//go:generate go run . -width 32 -pkg aescfb -out ../../aescfb/avx2_amd64.s -stubs ../../aescfb/avx2_amd64.go
//go:generate go run . -width 64 -pkg aescfb -out ../../aescfb/avx512_amd64.s -stubs ../../aescfb/avx512_amd64.go

import (
	"flag"
	"log"

	"github.com/mmcloughlin/avo/build"
)

func main() {
	bytes := flag.Int("width", 0, "bytes in a vector: 16, 32 or 64")
	flag.Parse()
	w := width(*bytes)
	if w != xmm && w != ymm && w != zmm {
		log.Fatal("-width must be 16, 32 or 64")
	}
	build.ConstraintExpr("!purego")

	for _, unit := range []int{8, 32, 128} {
		wideRoutine(w, unit)
		lanesRoutine(w, unit)
	}
	chunkRoutine(w, 1)
	chunkRoutine(w, 8)
	if w != xmm {
		window48Routine(w)
	} else {
		// The routines below are bound by latency, so wider vectors would gain nothing.
		chunkRoutine(w, 32)
		chunkRoutine(w, 128)
		serialBitRoutine()
		for _, unit := range []int{8, 32, 128} {
			serialRoutine(unit)
		}
		subWordFunction()
	}
	build.Generate()
}
