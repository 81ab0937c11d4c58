package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// planes256 applies each linear map with two VPSHUFB, so it pays to have few.
//
// A cyclic convolution of length 4 is a product of polynomials in z modulo
// z⁴+1 = (z+1)⁴. In powers of z+1 it is triangular, and takes 10 maps rather
// than 16. So words, maps and keys are all given in that basis. The high
// planes are stored in it too, already split into nibbles, and each key byte
// is folded into a copy of the table that it would be added to.
type planes256 struct {
	avx2
	pass
}

// shear changes between powers of z and of z+1. It is its own inverse.
func shear(x [4]VecVirtual) [4]VecVirtual {
	x[0], x[1], x[2] = xor256(x[0], x[1]), xor256(x[1], x[3]), xor256(x[2], x[3])
	x[0] = xor256(x[0], x[2])
	return x
}

func (p planes256) high(j int) nibbles {
	return nibbles{p.array(atHigh, 2*j), p.array(atHigh, 2*j+1)}
}

// finishLow takes the stored map's low planes through the S-box.
func (p planes256) finishLow(unshift Op) (low [2]VecVirtual) {
	// The low planes are stored sheared as a pair, and so is what G adds.
	tables := p.loadMap(mapCopy)
	for j := range low {
		low[j] = xor256(applyMap(tables, nibbles{p.delayedHigh(2 * j), p.delayedHigh(2*j + 1)}), p.array(atLow, j))
	}
	low[0] = xor256(low[0], low[1])
	for j := range low {
		low[j] = p.substitute(low[j], unshift)
	}
	return low
}

// resume finishes the stored map, and gives it to use, sheared. The low planes
// are begun a vector early: in one piece, a vector's chain of instructions is
// too long for the CPU to overlap with the next one's. So the last turn reads,
// and ignores, a vector before the first lane.
func (p planes256) resume(use func(x [4]nibbles, unshift Op)) loop {
	unshift, low := load256(inPlace()), [2]VecVirtual{YMM(), YMM()}
	begin := func(at planes256) {
		for j, plane := range at.finishLow(unshift) {
			VMOVDQA(plane, low[j])
		}
	}
	return loop{func() { begin(p) }, func() {
		var x [4]nibbles
		for j, plane := range []VecVirtual{xor256(xor256(low[0], p.array(atUnsplit, 0)), low[1]), xor256(low[1], p.array(atUnsplit, 1))} {
			x[j], x[j+2] = p.split(plane), p.high(j)
		}
		begin(planes256{p.avx2, p.back(32)})
		use(x, unshift)
	}}
}

// convolve returns the planes from lowest up of the product of x and count
// maps, plus a key word.
func (p planes256) convolve(x [4]nibbles, maps, count, keyAhead, lowest int) (sum [4]VecVirtual) {
	// The terms of the highest planes of x come first, since those are ready first.
	for k := range count {
		var tables nibbles
		if k == 0 {
			tables[1] = loadTable(p.mapAt(maps).Offset(16))
		} else {
			tables = p.loadMap(maps + k)
		}
		for j := 3; j >= max(k, lowest); j-- {
			if k == 0 {
				tables[0] = loadTable(p.keyAt(keyAhead, j))
			}
			sum[j] = add256(sum[j], applyMap(tables, x[j-k]))
		}
	}
	return sum
}

// advance starts the next map.
func (p planes256) advance(x [4]nibbles, maps int, unshift Op) {
	sum := p.convolve(x, maps, 4, 0, 0)
	VMOVDQU(xor256(sum[0], sum[2]), p.array(atLow, 0))
	VMOVDQU(xor256(sum[1], sum[3]), p.array(atLow, 1))
	top := p.substitute(sum[3], unshift)
	for j, plane := range []VecVirtual{xor256(p.substitute(xor256(sum[2], sum[3]), unshift), top), top} {
		VMOVDQU(plane, p.array(atUnsplit, j))
		for i, nibble := range p.split(plane) {
			VMOVDQU(nibble, p.high(j)[i])
		}
	}
}

func (p planes256) first(input [4]Mem) loop {
	return loop{body: func() {
		var x [4]nibbles
		for j, plane := range shear([4]VecVirtual{load256(input[0]), load256(input[1]), load256(input[2]), load256(input[3])}) {
			x[j] = p.split(plane)
		}
		p.advance(x, mapsFirst, inPlace())
	}}
}

func (p planes256) next(rotate bool) loop {
	return p.resume(func(x [4]nibbles, unshift Op) {
		if rotate {
			for j, plane := range p.convolve(x, mapsRotate, 2, 1, 0) {
				VMOVDQU(plane, p.array(atRotated, j))
			}
		}
		p.advance(x, mapsNext, unshift)
	})
}

// store finishes plane j of the keystream.
func (p planes256) store(sum VecVirtual, j, keyAhead int, unshift Op) {
	tables := nibbles{loadTable(p.keyAt(keyAhead, j)), loadTable(p.mapAt(mapOut).Offset(16))}
	VMOVDQU(applyMap(tables, p.split(p.substitute(sum, unshift))), p.keystream(j))
}

func (p planes256) output() loop {
	return p.resume(func(x [4]nibbles, unshift Op) {
		var sum [4]VecVirtual
		tables := p.loadMap(mapCopy)
		for j := range x {
			sum[j] = xor256(applyMap(tables, x[j]), p.array(atRotated, j))
		}
		for j, plane := range shear(sum) {
			p.store(plane, j, 1, unshift)
		}
	})
}

func (p planes256) outputTop() loop {
	return p.resume(func(x [4]nibbles, unshift Op) {
		last := p.split(p.substitute(p.convolve(x, mapsNext, 4, 0, 3)[3], unshift))
		p.store(xor256(p.convolve(x, mapsRotate, 2, 1, 3)[3], applyMap(p.loadMap(mapCopy), last)), 3, 2, unshift)
	})
}
