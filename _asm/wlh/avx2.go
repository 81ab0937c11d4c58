package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx2 has the byte operations of both engines, for AVX2.
type avx2 struct {
	flavour
	workspace  Mem
	nibbleMask VecVirtual
}

func newAVX2(f flavour, workspace Mem) avx2 {
	return avx2{f, workspace, load256(splat(0x0f))}
}

func load256(m Mem) VecVirtual { return vec(two(VMOVDQU), m) }

// loadTable puts 16 bytes wherever VPSHUFB looks for them.
func loadTable(m Mem) VecVirtual {
	if narrow {
		return load256(m)
	}
	return vec(two(VBROADCASTI128), m)
}

// xor256 takes a memory operand as b only.
func xor256(a, b Op) VecVirtual { return vec(three(VPXOR), b, a) }

func shuffle256(table, indices Op) VecVirtual { return vec(VPSHUFB, indices, table) }

// nibbles is a vector of bytes as their low and high halves, or the two tables
// that a linear map has for them.
type nibbles [2]Op

func (a avx2) split(x VecVirtual) nibbles {
	return nibbles{vec(three(VPAND), a.nibbleMask, x), vec(three(VPAND), a.nibbleMask, vec(VPSRLW, U8(4), x))}
}

func (a avx2) mapAt(index int) Mem { return a.workspace.Offset(atMaps + index*mapSize) }

func (a avx2) loadMap(index int) nibbles {
	return nibbles{loadTable(a.mapAt(index)), loadTable(a.mapAt(index).Offset(16))}
}

func applyMap(tables, x nibbles) VecVirtual {
	return xor256(shuffle256(tables[0], x[0]), shuffle256(tables[1], x[1]))
}

// unshiftRows returns the shuffle that, followed by AES's ShiftRows, leaves at
// byte i what was at byte source(i).
func unshiftRows(name string, source func(i int) int) Mem {
	return constant(name, 32, func(i int) int { return source(i * 13 % 16) })
}

func inPlace() Mem { return unshiftRows("unshiftRows", func(i int) int { return i }) }

// substitute is the S-box, between the maps mapIn and mapOut. For the inverse
// it is AES's SubBytes, after a shuffle from unshiftRows.
func (a avx2) substitute(x VecVirtual, shuffle Op) VecVirtual {
	if a.table {
		return a.lookUp(x)
	}
	x = shuffle256(x, shuffle)
	cancel := splat(0x63) // as the round key, it takes away SubBytes' constant
	if a.vaes || narrow {
		return vec(three(VAESENCLAST), cancel, x)
	}
	high := XMM()
	VEXTRACTI128(U8(1), x, high)
	VAESENCLAST(cancel, x.AsX(), x.AsX())
	VAESENCLAST(cancel, high, high)
	return vec(four(VINSERTI128), U8(1), high, x)
}

// lookUp reads all 16 rows of the S-box. Within each half of it a row is stored
// XORed with the one before, and a byte collects the rows up to its own: after
// those it has gone negative, and VPSHUFB gives zero.
func (a avx2) lookUp(x VecVirtual) VecVirtual {
	var sum VecVirtual
	for row, indices := 0, x; row < 16; row++ {
		if row == 8 {
			indices = xor256(x, splat(0x80))
		} else if row > 0 {
			indices = vec(VPSUBSB, splat(0x10), indices)
		}
		sum = add256(sum, shuffle256(loadTable(a.workspace.Offset(atSBox+16*row)), indices))
	}
	return sum
}

// add256 adds a term to a sum that may not have begun.
func add256(sum, term VecVirtual) VecVirtual {
	if sum == nil {
		return term
	}
	return xor256(sum, term)
}
