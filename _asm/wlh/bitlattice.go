package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// halves is a word for each of 32 phases, as a plane of high and a plane of low
// 16 bits. Lane i is phase 31-i, so that a mask of the top bits is a word of
// keystream.
type halves struct{ high, low VecVirtual }

// rotatedHigh is the high half of a rotation left by less than 16.
func (h halves) rotatedHigh(count uint8) VecVirtual { return zmm(VPSHLDW, U8(count), h.low, h.high) }

func (h halves) swapped() halves { return halves{h.low, h.high} }

// addHighOfF adds the high half of F(h) and the key to sum, which may be nil.
func (h halves) addHighOfF(sum VecVirtual, key Mem) VecVirtual {
	result := h.rotatedHigh(11)
	if sum == nil {
		sum = zmm(VPXORD_BCST, key, h.high)
	} else {
		VPTERNLOGD_BCST(U8(0x96), key, h.high, sum)
	}
	return xor3(result, h.swapped().rotatedHigh(5), sum)
}

// bitLattice is the lattice engine at unit 1. Only the top bit of the keystream
// is used, so map 6 has no state.
func bitLattice(f flavour) {
	latticeFunction(f, 1)
	workspace := pointer("workspace")
	e := newAVX512(f, workspace).plainE()
	// Each key word is two dwords: its high half twice, then its low half twice.
	key := func(word, half int) Mem { return workspace.Offset(atLatticeKeys + 8*word + 4*half) }
	state := func(i, half int) Mem { return workspace.Offset(atLatticeState + 128*i + 64*half) }

	var x [5]halves
	for i := range x {
		x[i] = halves{load512(state(i, 0)), load512(state(i, 1))}
	}
	bitOffsets := func(first int) VecVirtual {
		return load512(constant(fmt.Sprint("phaseBits", first), 64, func(i int) int { return first + i/2 + 8*(i%2) }))
	}
	highBits, lowBits := bitOffsets(17), bitOffsets(1)

	history := GP64()
	fedBack := Load(Param("fedBack"), GP32())
	lastKey := GP32()
	MOVL(pointer("last"), history.As32())
	BSWAPL(history.As32())
	MOVL(key(7, 0), lastKey)
	SARL(U8(31), lastKey)

	forEachWord(func(dst, src Mem) {
		last := e(x[4].addHighOfF(nil, key(5, 0)))
		VPTERNLOGD_BCST(U8(0x96), key(6, 0), x[4].rotatedHigh(5), last)
		mask := K()
		k := GP32()
		in := GP64()
		out := GP32()
		VPMOVW2M(e(last), mask)
		KMOVD(mask, k)
		XORL(lastKey, k)
		MOVL(src, in.As32())
		BSWAPL(in.As32())
		MOVL(in.As32(), out)
		XORL(k, out)
		BSWAPL(out)
		MOVL(out, dst)
		ANDL(fedBack, k)
		XORL(k, in.As32())
		SHLQ(U8(32), history)
		ORQ(in, history)
		all := zmm(VPBROADCASTQ, history)
		c := halves{zmm(VPMULTISHIFTQB, all, highBits), zmm(VPMULTISHIFTQB, all, lowBits)}

		for i := 4; i >= 0; i-- {
			before := c
			if i > 0 {
				before = x[i-1]
			}
			// G is the map's own old high half.
			VMOVDQA64(e(before.swapped().addHighOfF(x[i].high, key(i, 1))), x[i].low)
			VMOVDQA64(e(before.addHighOfF(nil, key(i, 0))), x[i].high)
		}
	})
	for i := range x {
		VMOVDQU64(x[i].high, state(i, 0))
		VMOVDQU64(x[i].low, state(i, 1))
	}
	finish()
}
