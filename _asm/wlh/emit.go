package main

import (
	"encoding/binary"
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// function begins a function that keeps none of its pointers.
func function(name, signature string, doc ...string) {
	narrow = false
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
	Doc(doc...)
}

func finish() {
	VZEROUPPER()
	RET()
}

func argument(name string) Register { return Load(Param(name), GP64()) }

func pointer(name string) Mem { return Mem{Base: argument(name)} }

var labels int

func newLabel(name string) string {
	labels++
	return fmt.Sprintf("%s%d", name, labels)
}

// repeat emits body count times, which is at least once. It uses up count.
func repeat(count Register, body func()) {
	top := newLabel("loop")
	Label(top)
	body()
	DECQ(count)
	JNZ(LabelRef(top))
}

var constants = map[string]Mem{}

// constant returns read-only data whose byte i is at(i).
func constant(name string, size int, at func(i int) int) Mem {
	if m, ok := constants[name]; ok {
		return m
	}
	m := GLOBL(name, RODATA|NOPTR)
	for offset := 0; offset < size; offset += 8 {
		var word [8]byte
		for i := range word {
			word[i] = byte(at(offset + i))
		}
		DATA(offset, U64(binary.LittleEndian.Uint64(word[:])))
	}
	constants[name] = m
	return m
}

func splat(value int) Mem {
	return constant(fmt.Sprintf("splat%02x", value), 32, func(int) int { return value })
}

// zeroByte makes VPSHUFB write a zero.
const zeroByte = 0x80

// narrow makes vec use xmm registers in place of ymm, for one function.
var narrow bool

// vec and zmm emit an instruction into a new register, and return it. The
// operands are in the assembler's order.
func vec(instruction func(...Op), operands ...Op) VecVirtual {
	if narrow {
		return into(XMM(), instruction, operands)
	}
	return into(YMM(), instruction, operands)
}

func zmm(instruction func(...Op), operands ...Op) VecVirtual {
	return into(ZMM(), instruction, operands)
}

func into(result VecVirtual, instruction func(...Op), operands []Op) VecVirtual {
	instruction(append(operands, result)...)
	return result
}

// two, three and four adapt the instructions that have only one form.
func two(f func(a, b Op)) func(...Op) { return func(o ...Op) { f(o[0], o[1]) } }

func three(f func(a, b, c Op)) func(...Op) { return func(o ...Op) { f(o[0], o[1], o[2]) } }

func four(f func(a, b, c, d Op)) func(...Op) { return func(o ...Op) { f(o[0], o[1], o[2], o[3]) } }
