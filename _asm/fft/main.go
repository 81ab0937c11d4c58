// Command fft generates the AVX2 kernels of nist/internal/fft. Each does the
// operations of its Go twin in the same order, so that both give the same bits.
package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

//go:generate go run . -out ../../nist/internal/fft/kernels_amd64.s -stubs ../../nist/internal/fft/stubs_amd64.go -pkg fft

const (
	quadSize  = 64
	pointSize = 16
	indexSize = 4
)

func main() {
	ConstraintExpr("!purego")
	for _, twiddled := range []bool{true, false} {
		pass(2, twiddled, radix2)
		pass(3, twiddled, radix3)
		pass(4, twiddled, radix4)
		pass(5, twiddled, radix5)
	}
	expand()
	separate()
	transpose("transposeAVX2", false)
	transpose("transposeUncachedAVX2", true)
	twist()
	conjProduct()
	countBelow()
	Generate()
}

// function starts a kernel. Quads, points and indices are passed by their first word.
func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

// repeat runs body count times, and at least once.
func repeat(count reg.Register, body func()) {
	Label("loop")
	body()
	DECQ(count)
	JNZ(LabelRef("loop"))
}

func leave() {
	VZEROUPPER()
	RET()
}

func advance(size int, pointers ...reg.Register) {
	for _, p := range pointers {
		ADDQ(U32(size), p)
	}
}

// indexed returns the address of the quad of base whose number is at index.
func indexed(base reg.Register, index Mem) Mem {
	offset := GP64()
	MOVLQSX(index, offset)
	SHLQ(U8(6), offset)
	return Mem{Base: base, Index: offset, Scale: 1}
}

var constants = map[string]Mem{}

// constant returns a vector with value in each lane.
func constant(name string, value float64) Mem {
	bits := math.Float64bits(value)
	return vector(name, [4]uint64{bits, bits, bits, bits})
}

func vector(name string, lanes [4]uint64) Mem {
	if _, ok := constants[name]; !ok {
		constants[name] = GLOBL(name, RODATA|NOPTR)
		for l, bits := range lanes {
			DATA(8*l, U64(bits))
		}
	}
	return constants[name]
}

func signBits() Mem { return constant("signBits", math.Copysign(0, -1)) }

func radixName(radix int, twiddled bool) string {
	if twiddled {
		return fmt.Sprintf("radix%dAVX2", radix)
	}
	return fmt.Sprintf("lastRadix%dAVX2", radix)
}
