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

// A latticeLoop has what the loops of units 32 and 8 share. Outside the maps
// only one half of a register counts: the high one at unit 32, and the low one
// at unit 8.
type latticeLoop struct {
	wordSet
	workspace Mem
	avx512    bool
	// Only AVX-512's own forms of these instructions can reach all 32 registers.
	move, xorOp, andOp, insert func(...Op)

	spread, collect Mem
	last            VecVirtual // the latest word of ciphertext
	fedBack         VecVirtual
	lastKeyFedBack  VecVirtual
}

func lattice(f flavour, unit int) {
	latticeFunction(f, unit)
	narrow = unit == 32
	l := newLatticeLoop(f, unit)
	if unit == 32 {
		l.run(3, l.step32)
	} else {
		l.run(4, l.step8)
	}
	finish()
}

func newLatticeLoop(f flavour, unit int) latticeLoop {
	l := latticeLoop{workspace: pointer("workspace"), avx512: f.avx512}
	if f.avx512 {
		l.move, l.xorOp, l.andOp, l.insert = VMOVDQU64, VPXORD, VPANDD, VINSERTI32X4
		l.wordSet = words512{newAVX512(f, l.workspace).plainE()}
	} else {
		l.move, l.xorOp, l.andOp, l.insert = two(VMOVDQU), three(VPXOR), three(VPAND), four(VINSERTI128)
		l.wordSet = newWords256(newAVX2(f, l.workspace), unit)
	}
	l.spread, l.collect = wordShuffles(unit)
	l.last = l.loadWord(pointer("last"))
	fedBack := XMM()
	VMOVD(Load(Param("fedBack"), GP32()), fedBack)
	l.fedBack = vec(VPBROADCASTD, fedBack)
	l.lastKeyFedBack = vec(l.andOp, l.key(4), l.fedBack)
	return l
}

func (l latticeLoop) key(i int) Mem { return l.workspace.Offset(atLatticeKeys + 32*i) }

func (l latticeLoop) xor(a, b Op) VecVirtual { return vec(l.xorOp, b, a) }

func (l latticeLoop) loadWord(m Mem) VecVirtual { return shuffle256(vec(VPBROADCASTD, m), l.spread) }

// run emits the loop over the words. It keeps that many registers of state, which
// wait in the workspace between calls, and step returns their next values.
func (l latticeLoop) run(registers int, step func(state []VecVirtual, dst, src Mem) []VecVirtual) {
	stored := func(i int) Mem { return l.workspace.Offset(atLatticeState + 32*i) }
	state := make([]VecVirtual, registers)
	for i := range state {
		state[i] = vec(l.move, stored(i))
	}
	forEachWord(func(dst, src Mem) {
		for i, next := range step(state, dst, src) {
			l.move(next, state[i])
		}
	})
	for i := range state {
		l.move(state[i], stored(i))
	}
}

// apply XORs a word with the keystream k, which still lacks its last key word,
// and returns the word of ciphertext.
func (l latticeLoop) apply(k VecVirtual, dst, src Mem) VecVirtual {
	in := l.loadWord(src)
	VMOVD(shuffle256(l.xor(k, l.xor(in, l.key(4))), l.collect).AsX(), dst)
	c := l.xor(in, l.lastKeyFedBack)
	if !l.avx512 {
		return l.xor(c, vec(l.andOp, l.fedBack, k))
	}
	VPTERNLOGD(U8(0x78), l.fedBack, k, c) // c ^ k&fedBack
	return c
}

func (l latticeLoop) step32(x []VecVirtual, dst, src Mem) []VecVirtual {
	// In this order each E is as far as it can be from the one that it waits for.
	third := l.step(x[2], x[1], l.key(2))
	second := l.step(x[1], x[0], l.key(1))
	first := l.step(x[0], vec(VPALIGNR, U8(8), l.last, x[2]), l.key(0))
	k := l.output(third, x[1], l.key(3))
	l.move(l.apply(k, dst, src), l.last)
	return []VecVirtual{first, second, third}
}

// step8 has a fourth register of state: the keystream for the next word.
//
// The later phases read bytes of the word that is being encrypted, so map 1 must
// wait for it, and so must map 4 in the same register. If all maps kept the same
// time, only two words would share the trip from there to the keystream. So maps 4
// to 6 run one step ahead of the others, which makes it three.
func (l latticeLoop) step8(state []VecVirtual, dst, src Mem) []VecVirtual {
	x, k := state[:3], state[3]
	c := l.apply(k, dst, src)
	words := l.xor(shuffle256(l.last, phaseShuffle(0)), shuffle256(c, phaseShuffle(1)))
	l.move(c, l.last)
	third := l.step(x[2], x[1], l.key(2))
	second := l.step(x[1], x[0], l.key(1))
	first := l.step(x[0], vec(l.insert, U8(1), third.AsX(), words), l.key(0))
	nextK := vec(VPERMQ, U8(0xee), l.output(third, x[1], l.key(3)))
	return []VecVirtual{first, second, third, nextK}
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
