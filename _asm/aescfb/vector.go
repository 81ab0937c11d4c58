package main

import (
	"encoding/binary"

	asm "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	vector = reg.VecVirtual
	memory = operand.Mem
)

const blockSize = 16

// A width is the size of a vector in bytes. A vector has one lane for each AES
// block. Methods that return a vector make a new one; the others change their
// first argument.
type width int

const (
	xmm width = 16 // SSE4.1 and AES-NI
	ymm width = 32 // AVX2 and VAES
	zmm width = 64 // AVX-512 and VAES
)

func (w width) lanes() int { return int(w) / blockSize }

func (w width) String() string {
	return map[width]string{xmm: "AESNI", ymm: "AVX2", zmm: "AVX512"}[w]
}

func (w width) vector() vector {
	switch w {
	case xmm:
		return asm.XMM()
	case ymm:
		return asm.YMM()
	}
	return asm.ZMM()
}

func (w width) move(to, from operand.Op) {
	switch w {
	case xmm:
		asm.MOVOU(from, to)
	case ymm:
		asm.VMOVDQU(from, to)
	case zmm:
		asm.VMOVDQU64(from, to)
	}
}

// load copies memory or a register.
func (w width) load(from operand.Op) vector {
	v := w.vector()
	w.move(v, from)
	return v
}

// broadcast loads one block into every lane.
func (w width) broadcast(from memory) vector {
	v := w.vector()
	switch w {
	case xmm:
		asm.MOVOU(from, v)
	case ymm:
		asm.VBROADCASTI128(from, v)
	case zmm:
		asm.VBROADCASTI32X4(from, v)
	}
	return v
}

// storeBlock stores the first lane.
func (w width) storeBlock(to memory, v vector) {
	if w == xmm {
		asm.MOVOU(v, to)
	} else {
		asm.VMOVDQU(v.AsX(), to)
	}
}

// inRegister loads an operand that is in memory, which SSE would want aligned.
func inRegister(x operand.Op) operand.Op {
	if operand.IsMem(x) {
		return xmm.load(x)
	}
	return x
}

func (w width) xor(v vector, x operand.Op) {
	if w == xmm {
		asm.PXOR(inRegister(x), v)
	} else {
		w.xorInto(v, x, v)
	}
}

// xored returns x ^ y.
func (w width) xored(x operand.Op, y vector) vector {
	v := w.vector()
	w.xorInto(v, x, y)
	return v
}

func (w width) xorInto(v vector, x operand.Op, y vector) {
	switch w {
	case xmm:
		asm.MOVOU(x, v)
		asm.PXOR(y, v)
	case ymm:
		asm.VPXOR(x, y, v)
	case zmm:
		asm.VPXORQ(x, y, v)
	}
}

// zeroByte, as an index to shuffle, gives zero.
const zeroByte = 0x80

// shuffle rearranges the bytes of each lane.
func (w width) shuffle(v vector, indices memory) {
	if w == xmm {
		asm.PSHUFB(inRegister(indices), v)
	} else {
		asm.VPSHUFB(indices, v, v)
	}
}

// aligned returns, in each lane, the 16 bytes from offset of low followed by high.
func (w width) aligned(low, high vector, offset int) vector {
	v := w.vector()
	if w == xmm {
		asm.MOVOU(high, v)
		asm.PALIGNR(operand.U8(offset), low, v)
	} else {
		asm.VPALIGNR(operand.U8(offset), low, high, v)
	}
	return v
}

// shiftInTopBits shifts each byte of v left, and brings in the top bit of the
// same byte of x, which it overwrites.
func (w width) shiftInTopBits(v, x vector) {
	ones := w.constant("ones", func(_, _ int) int { return 1 })
	switch w {
	case xmm:
		asm.PSRLW(operand.U8(7), x)
		asm.PAND(inRegister(ones), x)
		asm.PADDB(v, v)
		asm.POR(x, v)
	case ymm:
		asm.VPSRLW(operand.U8(7), x, x)
		asm.VPAND(ones, x, x)
		asm.VPADDB(v, v, v)
		asm.VPOR(x, v, v)
	case zmm:
		const orOfAnd = 0xf8 // v | x&ones
		asm.VPSRLW(operand.U8(7), x, x)
		asm.VPADDB(v, v, v)
		asm.VPTERNLOGQ(operand.U8(orOfAnd), ones, x, v)
	}
}

func (w width) round(state, key vector) {
	if w == xmm {
		asm.AESENC(key, state)
	} else {
		asm.VAESENC(key, state, state)
	}
}

func (w width) lastRound(state, key vector) {
	if w == xmm {
		asm.AESENCLAST(key, state)
	} else {
		asm.VAESENCLAST(key, state, state)
	}
}

func (w width) ret() {
	if w != xmm {
		asm.VZEROUPPER()
	}
	asm.RET()
}

var constants = map[string]memory{}

// constant returns a read-only vector, given the value of byte i of each lane.
func (w width) constant(name string, value func(lane, i int) int) memory {
	if m, ok := constants[name]; ok {
		return m
	}
	bytes := make([]byte, w)
	for i := range bytes {
		bytes[i] = byte(value(i/blockSize, i%blockSize))
	}
	constants[name] = asm.GLOBL(name, asm.RODATA|asm.NOPTR)
	for i := 0; i < len(bytes); i += 8 {
		asm.DATA(i, operand.U64(binary.LittleEndian.Uint64(bytes[i:])))
	}
	return constants[name]
}
