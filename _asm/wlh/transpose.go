package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func loadHalves(low, high Mem) VecVirtual {
	return vec(four(VINSERTI128), U8(1), high, loadTable(low))
}

// interleave is two rounds of unpacking: four vectors, element by element,
// within each 128-bit half.
func interleave(x [4]VecVirtual, low, high, wideLow, wideHigh func(...Op)) [4]VecVirtual {
	a, b := vec(low, x[1], x[0]), vec(high, x[1], x[0])
	c, d := vec(low, x[3], x[2]), vec(high, x[3], x[2])
	return [4]VecVirtual{vec(wideLow, c, a), vec(wideHigh, c, a), vec(wideLow, d, b), vec(wideHigh, d, b)}
}

func interleaveBytes(x [4]VecVirtual) [4]VecVirtual {
	return interleave(x, VPUNPCKLBW, VPUNPCKHBW, VPUNPCKLWD, VPUNPCKHWD)
}

func transposeDwords(x [4]VecVirtual) [4]VecVirtual {
	return interleave(x, VPUNPCKLDQ, VPUNPCKHDQ, VPUNPCKLQDQ, VPUNPCKHQDQ)
}

// transpose turns 16 vectors about the diagonal of each 128-bit half. It goes
// by way of the stack, since AVX2 has only 16 registers.
func transpose(load func(i int) VecVirtual, store func(i int, v VecVirtual)) {
	scratch := AllocLocal(16 * 32)
	for group := range 4 {
		for i, v := range interleaveBytes([4]VecVirtual{load(4 * group), load(4*group + 1), load(4*group + 2), load(4*group + 3)}) {
			VMOVDQU(v, scratch.Offset(32*(4*i+group)))
		}
	}
	for group := range 4 {
		var x [4]VecVirtual
		for i := range x {
			x[i] = load256(scratch.Offset(32 * (4*group + i)))
		}
		for i, v := range transposeDwords(x) {
			store(4*group+i, v)
		}
	}
}

// transposes moves 16 bytes of each of 32 messages to and from 16 rows, which
// have a lane for each message.
func transposes() {
	setUp := func(name, doc string) (message, row func(i int) Mem) {
		function(name, "func(messages *[32]*byte, offset int, rows *byte, byteStride, wordStride int)",
			name+" "+doc, "Row r is at rows + r%4*byteStride + r/4*wordStride.")
		messages := pointer("messages")
		offset := argument("offset")
		byteStride := argument("byteStride")
		wordStride := argument("wordStride")
		word, third := argument("rows"), GP64()
		LEAQ(Mem{Base: byteStride, Index: byteStride, Scale: 2}, third)
		message = func(i int) Mem {
			base := GP64()
			MOVQ(messages.Offset(8*i), base)
			return Mem{Base: base, Index: offset, Scale: 1}
		}
		// Rows are asked for in order.
		row = func(r int) Mem {
			if r%4 == 0 && r > 0 {
				ADDQ(wordStride, word)
			}
			return [4]Mem{{Base: word}, {Base: word, Index: byteStride, Scale: 1}, {Base: word, Index: byteStride, Scale: 2}, {Base: word, Index: third, Scale: 1}}[r%4]
		}
		return message, row
	}

	message, row := setUp("gatherRows", "fills 16 rows from the messages' bytes at offset.")
	transpose(
		func(i int) VecVirtual { return loadHalves(message(i), message(i+16)) },
		func(r int, v VecVirtual) { VMOVDQU(v, row(r)) })
	finish()

	message, row = setUp("scatterRows", "writes 16 rows to the messages' bytes at offset.")
	transpose(
		func(r int) VecVirtual { return load256(row(r)) },
		func(i int, v VecVirtual) {
			VMOVDQU(v.AsX(), message(i))
			VEXTRACTI128(U8(1), v, message(i+16))
		})
	finish()
}
