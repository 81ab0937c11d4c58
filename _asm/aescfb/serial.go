package main

import (
	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// serialRoutine encrypts with a 16-byte window, where each block waits for the
// one before. The plaintext and the next block's first key go into the last
// round's key, which leaves only the rounds and one shift on that chain.
func serialRoutine(unit int) {
	r := newRoutine(xmm, "serial", unit)
	size := unit / 8

	// The first key, split as it must lie before the shift: over the old window
	// and over the new unit.
	firstKey := r.firstKey()
	overWindow, overUnit := r.load(firstKey), r.load(firstKey)
	asm.PSLLDQ(operand.U8(size), overWindow)
	asm.PSRLDQ(operand.U8(blockSize-size), overUnit)
	rekeyWindow, finalKey := r.xored(firstKey, overWindow), r.xored(r.key(lastKey), overUnit)

	state, text := r.xored(r.wire, firstKey), r.load(firstKey)
	r.forEachStep(func() {
		var window vector
		if unit < 128 {
			window = r.xored(state, rekeyWindow)
		}
		r.rounds([]vector{state}, lastKeyButOne)
		loadUnit(text, r.src, size)
		r.xor(text, finalKey)
		r.lastRound(state, text)
		storeUnit(r.dst, r.xored(state, overUnit), size)
		if unit < 128 {
			asm.PALIGNR(operand.U8(size), window, state)
		}
	})
}

// serialBitRoutine is serialRoutine for unit 1. A step is a byte.
func serialBitRoutine() {
	r := newRoutine(xmm, "serial", 1)
	window := r.load(r.wire)
	firstKey := r.firstKey()
	finalKey := r.key(lastKey)
	text := r.load(window)
	r.forEachStep(func() {
		loadUnit(text, r.src, 1)
		r.forEachBit(func() {
			state := r.xored(window, firstKey)
			r.rounds([]vector{state}, lastKeyButOne)
			r.lastRound(state, r.xored(text, finalKey))
			r.shiftInTopBits(window, r.aligned(window, state, 1))
			asm.PADDB(text, text)
		})
		asm.PEXTRB(operand.U8(blockSize-1), window, r.dst)
	})
}

// loadUnit sets the first size bytes of v.
func loadUnit(v vector, from memory, size int) {
	switch size {
	case 1:
		asm.PINSRB(operand.U8(0), from, v)
	case 4:
		asm.PINSRD(operand.U8(0), from, v)
	default:
		asm.MOVOU(from, v)
	}
}

func storeUnit(to memory, v vector, size int) {
	switch size {
	case 1:
		asm.PEXTRB(operand.U8(0), v, to)
	case 4:
		asm.PEXTRD(operand.U8(0), v, to)
	default:
		asm.MOVOU(v, to)
	}
}

// subWordFunction gives the key schedule its S-box.
func subWordFunction() {
	asm.TEXT("subWord", asm.NOSPLIT, "func(word uint32) uint32")
	asm.Doc("subWord applies the S-box to each byte, without a table.")
	word := asm.Load(asm.Param("word"), asm.GP32())
	state := asm.XMM()
	zero := asm.XMM()
	asm.MOVD(word, state)
	asm.Comment("ShiftRows does nothing to four equal columns.")
	asm.PSHUFD(operand.U8(0), state, state)
	asm.PXOR(zero, zero)
	asm.AESENCLAST(zero, state)
	asm.PEXTRD(operand.U8(0), state, word)
	asm.Store(word, asm.ReturnIndex(0))
	asm.RET()
}
