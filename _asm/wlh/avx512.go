package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// avx512 has the byte operations of both engines, for AVX-512 with GFNI.
type avx512 struct {
	flavour
	workspace Mem
	sbox      [4]VecVirtual // of a table flavour
}

func newAVX512(f flavour, workspace Mem) avx512 {
	a := avx512{flavour: f, workspace: workspace}
	if f.table {
		for i := range a.sbox {
			a.sbox[i] = load512(workspace.Offset(atSBox + 64*i))
		}
	}
	return a
}

func load512(m Op) VecVirtual { return zmm(VMOVDQU64, m) }

// xor512 takes a memory operand as b only.
func xor512(a, b Op) VecVirtual { return zmm(VPXORD, b, a) }

// xor3 XORs b and c into a. Only c may be in memory.
func xor3(a VecVirtual, b, c Op) VecVirtual {
	VPTERNLOGD(U8(0x96), c, b, a)
	return a
}

func (a avx512) loadMap(index int) VecVirtual {
	return zmm(VPBROADCASTQ, a.workspace.Offset(atMaps+index*mapSize))
}

func affine(matrix, x Op) VecVirtual { return zmm(VGF2P8AFFINEQB, U8(0), matrix, x) }

// substitute is the S-box on bytes that have been through mapIn. The inverse
// applies the matrix after as well; a table has no use for it.
func (a avx512) substitute(x, after VecVirtual) VecVirtual {
	if !a.table {
		return zmm(VGF2P8AFFINEINVQB, U8(0), after, x)
	}
	upper := K()
	VPMOVB2M(x, upper)
	low, high := load512(x), load512(x)
	VPERMI2B(a.sbox[1], a.sbox[0], low)
	VPERMI2B(a.sbox[3], a.sbox[2], high)
	VPBLENDMB(high, low, upper, low)
	return low
}

// plainE returns E on plain bytes, in a register of any size.
func (a avx512) plainE() func(x VecVirtual) VecVirtual {
	if a.table {
		return func(x VecVirtual) VecVirtual {
			return sized(a.substitute(x.AsZ().(VecVirtual), nil), x)
		}
	}
	in, out := a.loadMap(mapIn), a.loadMap(mapOut)
	return func(x VecVirtual) VecVirtual {
		y := sized(ZMM(), x)
		VGF2P8AFFINEQB(U8(0), sized(in, x), x, y)
		VGF2P8AFFINEINVQB(U8(0), sized(out, x), y, y)
		return y
	}
}

// sized returns x at the size of like.
func sized(x, like VecVirtual) VecVirtual {
	switch like.Size() {
	case 16:
		return x.AsX().(VecVirtual)
	case 32:
		return x.AsY().(VecVirtual)
	}
	return x
}
