package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The lattice engine, for N = 6. Three registers hold maps (1,4), (2,5) and
// (3,6), a map in each half, so each register feeds the next. At unit 32 they
// are xmm registers, and a half holds its word twice. At unit 8 they are ymm,
// and a half holds the four phases. Encryption is bound by latency: three words
// share a trip through the registers and the output function.

const latticeSignature = "func(workspace, dst, src, last *byte, words int, fedBack uint32)"

func latticeFunction(f flavour, unit int) {
	name := fmt.Sprintf("lattice%d%s", unit, f.name)
	function(name, latticeSignature,
		name+" steps the lattice in the workspace through words of 4 bytes. last points",
		"to the 4 bytes of ciphertext before src. The ciphertext is src XOR keystream&fedBack.")
}

// forEachWord runs body with the address of each word of dst and src.
func forEachWord(body func(dst, src Mem)) {
	dst, src := pointer("dst"), pointer("src")
	repeat(argument("words"), func() {
		body(dst, src)
		ADDQ(U8(4), dst.Base)
		ADDQ(U8(4), src.Base)
	})
}

// A wordSet emits the equations on 32-bit lanes.
type wordSet interface {
	// step is Eq. 21a.
	step(x, before VecVirtual, key Mem) VecVirtual
	// output is Eq. 21b without its last key word. The result is in the high half.
	output(last, lastButOne VecVirtual, key Mem) VecVirtual
}

func lattice(f flavour, unit int) {
	latticeFunction(f, unit)
	narrow = unit == 32
	workspace := pointer("workspace")
	key := func(i int) Mem { return workspace.Offset(atLatticeKeys + 32*i) }
	// Only AVX-512's own forms of these instructions can reach all 32 registers.
	var set wordSet
	move, xorOp, andOp, insert := two(VMOVDQU), three(VPXOR), three(VPAND), four(VINSERTI128)
	if f.avx512 {
		move, xorOp, andOp, insert = VMOVDQU64, VPXORD, VPANDD, VINSERTI32X4
		set = words512{newAVX512(f, workspace).plainE()}
	} else {
		set = newWords256(newAVX2(f, workspace), unit)
	}
	xor := func(a, b Op) VecVirtual { return vec(xorOp, b, a) }

	var x [3]VecVirtual
	for i := range x {
		x[i] = vec(move, workspace.Offset(atLatticeState+32*i))
	}
	// Outside the maps only one half of a register counts: the high one at unit
	// 32, and the low one at unit 8.
	spread, collect := wordShuffles(unit)
	loadWord := func(m Mem) VecVirtual { return shuffle256(vec(VPBROADCASTD, m), spread) }
	last, fedBack := loadWord(pointer("last")), XMM()
	VMOVD(Load(Param("fedBack"), GP32()), fedBack)
	fedBack = vec(VPBROADCASTD, fedBack)
	lastKeyFedBack := vec(andOp, key(4), fedBack)

	forEachWord(func(dst, src Mem) {
		// In this order each E is as far as it can be from the one that it waits for.
		third, second := set.step(x[2], x[1], key(2)), set.step(x[1], x[0], key(1))
		var first VecVirtual
		if unit == 32 {
			first = set.step(x[0], vec(VPALIGNR, U8(8), last, x[2]), key(0))
		}
		k, in := set.output(third, x[1], key(3)), loadWord(src)
		if unit == 8 {
			k = vec(VPERMQ, U8(0xee), k)
		}
		VMOVD(shuffle256(xor(k, xor(in, key(4))), collect).AsX(), dst)
		c := xor(in, lastKeyFedBack)
		if f.avx512 {
			VPTERNLOGD(U8(0x78), fedBack, k, c) // c ^ k&fedBack
		} else {
			c = xor(c, vec(andOp, fedBack, k))
		}
		if unit == 8 {
			// At unit 8 the later phases read bytes of the word that was just
			// encrypted, so the first maps can step only now.
			words := xor(shuffle256(last, phaseShuffle(0)), shuffle256(c, phaseShuffle(1)))
			first = set.step(x[0], vec(insert, U8(1), x[2].AsX(), words), key(0))
		}
		move(c, last)
		for i, next := range []VecVirtual{first, second, third} {
			move(next, x[i])
		}
	})
	for i := range x {
		move(x[i], workspace.Offset(atLatticeState+32*i))
	}
	finish()
}

// wordShuffles returns the shuffles between four bytes of the stream and the
// lanes: at unit 32 every lane is the whole word, and at unit 8 each has one
// byte at its top.
func wordShuffles(unit int) (spread, collect Mem) {
	if unit == 32 {
		swap := constant("swapHighWord", 16, func(i int) int { return 11 - i%4 })
		return swap, swap
	}
	return constant("spreadBytes", 32, func(i int) int { return i / 4 % 4 }),
		constant("collectTops", 32, func(i int) int { return 4*(i%4) + 3 })
}

// phaseShuffle gives each phase its word, from the older (0) or the newer (1)
// four of the last eight bytes.
func phaseShuffle(age int) Mem {
	return constant(fmt.Sprint("phaseWords", age), 32, func(i int) int {
		if position := i/4%4 + 3 - i%4; position/4 == age {
			return 4*(position%4) + 3
		}
		return zeroByte
	})
}

type words512 struct{ e func(VecVirtual) VecVirtual }

func (w words512) step(x, before VecVirtual, key Mem) VecVirtual {
	rest := xor3(vec(VPSRLD, U8(16), x), before, key)
	return w.e(xor3(rest, vec(VPROLD, U8(11), before), vec(VPRORD, U8(11), before)))
}

func (w words512) output(last, lastButOne VecVirtual, key Mem) VecVirtual {
	return w.e(xor3(vec(VPROLD, U8(5), lastButOne), last, key))
}

type words256 struct {
	avx2
	// doubled means that only each half's first word counts, and that E copies
	// it to the second. A rotation is then one 64-bit shift.
	doubled bool
	in, out nibbles
}

func newWords256(a avx2, unit int) words256 {
	w := words256{avx2: a, doubled: unit == 32 && !a.table}
	if !a.table {
		w.in, w.out = a.loadMap(mapIn), a.loadMap(mapOut)
	}
	return w
}

func (w words256) e(x VecVirtual) VecVirtual {
	if w.table {
		return w.lookUp(x)
	}
	shuffle := inPlace()
	if w.doubled {
		shuffle = unshiftRows("unshiftFirstWord", func(i int) int { return i&8 + i%4 })
	}
	return applyMap(w.out, w.split(w.substitute(applyMap(w.in, w.split(x)), shuffle)))
}

func (w words256) rotateLeft(x VecVirtual, count uint8) VecVirtual {
	if w.doubled {
		return vec(VPSRLQ, U8(32-count), x)
	}
	return xor256(vec(VPSLLD, U8(count), x), vec(VPSRLD, U8(32-count), x))
}

func (w words256) step(x, before VecVirtual, key Mem) VecVirtual {
	rest := xor256(xor256(vec(VPSRLD, U8(16), x), key), before)
	return w.e(xor256(xor256(w.rotateLeft(before, 11), w.rotateLeft(before, 21)), rest))
}

func (w words256) output(last, lastButOne VecVirtual, key Mem) VecVirtual {
	return w.e(xor256(xor256(w.rotateLeft(lastButOne, 5), key), last))
}
