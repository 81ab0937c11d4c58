package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// planes512 applies each linear map with one GFNI instruction. Its four maps
// of F are M0, M1, M2 and M1+M3. Between S-boxes M0 is the identity.
type planes512 struct {
	avx512
	pass
}

func (p planes512) loadMaps(first, count int) (maps [4]VecVirtual) {
	for i := range count {
		maps[i] = p.loadMap(first + i)
	}
	return maps
}

func (p planes512) loadKey(ahead int) (key [4]VecVirtual) {
	for j := range key {
		key[j] = zmm(VPBROADCASTD, p.keyAt(ahead, j))
	}
	return key
}

// resume finishes the stored map, and returns its planes.
func (p planes512) resume(identity VecVirtual) (x [4]VecVirtual) {
	for j := range 2 {
		x[j] = p.substitute(xor512(load512(p.array(atLow, j)), p.delayedHigh(j)), identity)
		x[j+2] = load512(p.array(atHigh, j))
	}
	return x
}

// advance starts the next map from x, given M0(x). Planes j and j+2 share one
// product, since M1·a + M3·b = M1·(a+b) + (M1+M3)·b.
func (p planes512) advance(x, own, maps, key [4]VecVirtual, identity VecVirtual) {
	shared := [2]VecVirtual{affine(maps[1], xor512(x[1], x[3])), affine(maps[1], xor512(x[0], x[2]))}
	for _, j := range []int{2, 3, 0, 1} {
		sum := xor3(affine(maps[2], x[(j+2)%4]), own[j], key[j])
		xor3(sum, affine(maps[3], x[(j+1)%4]), shared[j%2])
		if j < 2 {
			VMOVDQU64(sum, p.array(atLow, j))
		} else {
			VMOVDQU64(p.substitute(sum, identity), p.array(atHigh, j-2))
		}
	}
}

func (p planes512) first(input [4]Mem) loop {
	maps := p.loadMaps(mapsFirst, 4)
	key := p.loadKey(0)
	identity := p.loadMap(mapCopy)
	return loop{body: func() {
		var x, own [4]VecVirtual
		for j := range x {
			x[j] = load512(input[j])
			own[j] = x[j]
			if !p.table {
				own[j] = affine(maps[0], x[j])
			}
		}
		p.advance(x, own, maps, key, identity)
	}}
}

// rotated is plane j of the rotation by 5, plus the key.
func rotated(x, maps [4]VecVirtual, key VecVirtual, j int) VecVirtual {
	return xor3(affine(maps[0], x[j]), affine(maps[1], x[(j+3)%4]), key)
}

func (p planes512) next(rotate bool) loop {
	maps, key := p.loadMaps(mapsNext, 4), p.loadKey(0)
	var rotation, outputKey [4]VecVirtual
	if rotate {
		rotation, outputKey = p.loadMaps(mapsRotate, 2), p.loadKey(1)
	}
	return loop{body: func() {
		x := p.resume(maps[0])
		for j := 0; rotate && j < 4; j++ {
			VMOVDQU64(rotated(x, rotation, outputKey[j], j), p.array(atRotated, j))
		}
		p.advance(x, x, maps, key, maps[0])
	}}
}

func (p planes512) output() loop {
	identity := p.loadMap(mapCopy)
	out := p.loadMap(mapOut)
	key := p.loadKey(1)
	return loop{body: func() {
		for j, x := range p.resume(identity) {
			VMOVDQU64(xor512(p.substitute(xor512(x, p.array(atRotated, j)), out), key[j]), p.keystream(j))
		}
	}}
}

func (p planes512) outputTop() loop {
	maps := p.loadMaps(mapsNext, 4)
	rotation := p.loadMaps(mapsRotate, 2)
	out := p.loadMap(mapOut)
	m3 := xor512(maps[1], maps[3])
	var key [3]VecVirtual
	for i := range key {
		key[i] = zmm(VPBROADCASTD, p.keyAt(i, 3))
	}
	return loop{body: func() {
		x := p.resume(maps[0])
		sum := xor3(xor3(affine(maps[1], x[2]), x[3], key[0]), affine(maps[2], x[1]), affine(m3, x[0]))
		sum = xor512(p.substitute(sum, maps[0]), rotated(x, rotation, key[1], 3))
		VMOVDQU64(xor512(p.substitute(sum, out), key[2]), p.keystream(3))
	}}
}
