// Command lfsr generates the AVX2 kernel of nist/internal/lfsr: one step of the
// Berlekamp-Massey algorithm, for 256 blocks at once.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

//go:generate go run . -out ../../nist/internal/lfsr/update_amd64.s -stubs ../../nist/internal/lfsr/stubs_amd64.go -pkg lfsr

const (
	sliceSize = 32
	unroll    = 4 // must equal termGroup in nist/internal/lfsr
)

func main() {
	ConstraintExpr("!purego")
	TEXT("updateAVX2", NOSPLIT, "func(c, b, recent *uint64, terms int, discrepancy, grow *uint64)")
	Pragma("noescape")
	pointer := func(name string) Mem { return Mem{Base: Load(Param(name), GP64())} }
	c, b, recent, discrepancy := pointer("c"), pointer("b"), pointer("recent"), pointer("discrepancy")
	terms := Load(Param("terms"), GP64())
	d, grow, next := YMM(), YMM(), YMM()
	VMOVDQU(discrepancy, d)
	VMOVDQU(pointer("grow"), grow)
	VPXOR(next, next, next)

	Label("loop")
	for offset := 0; offset < unroll*sliceSize; offset += sliceSize {
		bi, ci, t := YMM(), YMM(), YMM()
		VMOVDQU(b.Offset(offset), bi)
		VPAND(bi, d, ci)
		VPXOR(c.Offset(offset), ci, ci)
		VMOVDQU(ci, c.Offset(offset))
		VPAND(ci, grow, t)
		VPXOR(t, bi, bi)
		VMOVDQU(bi, b.Offset(offset))
		VPAND(recent.Offset(offset), ci, ci)
		VPXOR(ci, next, next)
	}
	for _, m := range []Mem{c, b, recent} {
		ADDQ(U32(unroll*sliceSize), m.Base)
	}
	SUBQ(U8(unroll), terms)
	JG(LabelRef("loop"))

	VMOVDQU(next, discrepancy)
	VZEROUPPER()
	RET()
	Generate()
}
