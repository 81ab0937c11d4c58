// This program writes package wlh's kernels for AVX2 and AVX-512.
//
// There are two engines. The plane engine (planes.go) takes many positions
// through one map at a time, and serves every N. The lattice engine
// (lattice.go) holds the paper's six maps in registers and steps them a word
// at a time, which is what encrypting one stream needs. The rest moves bytes
// in and out of planes.
package main

//go:generate go run . -out ../../wlh/kernels_amd64.s -stubs ../../wlh/kernels_amd64.go -layout ../../wlh/layout_amd64.go -pkg wlh

import (
	"flag"
	"log"

	. "github.com/mmcloughlin/avo/build"
)

// A flavour is an instruction set and a way to compute the S-box.
type flavour struct {
	name   string
	avx512 bool
	table  bool // any S-box, held in registers; otherwise the inverse, by instruction
	vaes   bool
}

var flavours = []flavour{
	{name: "GFNI", avx512: true},
	{name: "Table512", avx512: true, table: true},
	{name: "VAES", vaes: true},
	{name: "AESNI"},
	{name: "Table256", table: true},
}

var layoutPath = flag.String("layout", "", "where to write the workspace's layout, as Go")

func main() {
	ConstraintExpr("!purego")
	for _, f := range flavours {
		planes(f)
		// Unit 32 works in xmm registers, where VAES gains nothing over AES-NI.
		if !f.vaes {
			lattice(f, 32)
		}
		lattice(f, 8)
		if f.avx512 {
			bitLattice(f)
		}
	}
	convertAVX2()
	convertAVX512()
	transposes()
	Generate()
	if err := writeLayout(*layoutPath); err != nil {
		log.Fatal(err)
	}
}
