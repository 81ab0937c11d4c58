// Command search generates the AVX2 kernel of internal/stream/frame/cfb/search.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

//go:generate go run . -out ../../internal/stream/frame/cfb/search/prefix_amd64.s -stubs ../../internal/stream/frame/cfb/search/stubs_amd64.go -pkg search

const (
	width      = 32
	prefixSize = 4
)

func main() {
	ConstraintExpr("!purego")
	TEXT("findPrefixAVX2", NOSPLIT, "func(text *byte, places int, prefix *byte) int")
	Pragma("noescape")
	Doc("findPrefixAVX2 returns the first of 32 or more places at which 4 bytes match, or -1.")
	at := GP64()
	text := Mem{Base: Load(Param("text"), GP64()), Index: at, Scale: 1}
	last, prefix := Load(Param("places"), GP64()), Mem{Base: Load(Param("prefix"), GP64())}
	SUBQ(U8(width), last)
	var wanted [prefixSize]VecVirtual
	for i := range wanted {
		wanted[i] = YMM()
		VPBROADCASTB(prefix.Offset(i), wanted[i])
	}
	matches := GP32()
	try := func() {
		all, one := YMM(), YMM()
		VPCMPEQB(text, wanted[0], all)
		for i := 1; i < prefixSize; i++ {
			VPCMPEQB(text.Offset(i), wanted[i], one)
			VPAND(one, all, all)
		}
		VPMOVMSKB(all, matches)
		TESTL(matches, matches)
		JNZ(LabelRef("found"))
	}
	result := func() {
		Store(at, ReturnIndex(0))
		VZEROUPPER()
		RET()
	}

	XORQ(at, at)
	Label("loop")
	try()
	ADDQ(U8(width), at)
	CMPQ(at, last)
	JL(LabelRef("loop"))
	Comment("The last vector goes back over some places that did not match.")
	MOVQ(last, at)
	try()
	MOVQ(I32(-1), at)
	result()

	Label("found")
	TZCNTL(matches, matches)
	ADDQ(matches.As64(), at)
	result()
	Generate()
}
