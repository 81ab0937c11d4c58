//go:build !purego

package wlh

import (
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
	"sync"
)

var identity = linear{1, 2, 4, 8, 16, 32, 64, 128}

func (m linear) plus(n linear) linear {
	return linearOf(func(b byte) byte { return m.apply(b) ^ n.apply(b) })
}

// convolution returns, for a linear function of words that commutes with byte
// rotations, the map from any byte to the one k places up.
func convolution(f func(uint32) uint32) (maps [4]linear) {
	for k := range maps {
		maps[k] = linearOf(func(b byte) byte { return byte(f(uint32(b)) >> (8 * k)) })
	}
	return maps
}

// shear changes the four terms of a convolution to the basis in which the AVX2
// kernel works: see _asm/wlh/planes256.go.
func shear[T any](x [4]T, plus func(T, T) T) [4]T {
	return [4]T{plus(plus(x[0], x[1]), plus(x[2], x[3])), plus(x[1], x[3]), plus(x[2], x[3]), x[3]}
}

// byteMaps is the part of a workspace that does not depend on the key.
type byteMaps struct {
	in      linear
	encoded [mapCount][mapSize]byte
}

var (
	gfniMaps     = sync.OnceValue(func() *byteMaps { return newByteMaps(avx512, toAESField(), toAESField().inverse()) })
	table512Maps = sync.OnceValue(func() *byteMaps { return newByteMaps(avx512, identity, identity) })
	table256Maps = sync.OnceValue(func() *byteMaps { return newByteMaps(avx2, identity, identity) })
	aesMaps      = sync.OnceValue(func() *byteMaps { return newByteMaps(avx2, toAESField(), fromSubBytes()) })
)

// newByteMaps folds two changes of basis into the cipher's linear maps. The S-box
// instruction needs its input mapped by in, and its output mapped back by out.
func newByteMaps(set *isa, in, out linear) *byteMaps {
	f, rotation := convolution(F), convolution(func(x uint32) uint32 { return bits.RotateLeft32(x, 5) })
	encode := encodeMatrix
	if set == avx2 {
		f = shear(f, linear.plus)
		rotation = shear(rotation, linear.plus)
		encode = linear.nibbleTables
	} else {
		f[3] = f[3].plus(f[1])
	}
	m := &byteMaps{in: in}
	for k := range f {
		m.encoded[mapsFirst+k] = encode(f[k].then(in))
		m.encoded[mapsNext+k] = encode(out.then(f[k]).then(in))
	}
	for k := range 2 {
		m.encoded[mapsRotate+k] = encode(out.then(rotation[k]).then(in))
	}
	m.encoded[mapCopy] = encode(out.then(in))
	m.encoded[mapIn] = encode(in)
	m.encoded[mapOut] = encode(out)
	return m
}

// encodeMatrix gives GFNI's form: byte 7-i selects the bits that make bit i.
func encodeMatrix(m linear) (encoded [mapSize]byte) {
	for i := range 8 {
		for j, column := range m {
			encoded[7-i] |= column >> i & 1 << j
		}
	}
	return encoded
}

// prepare writes the maps, the S-box and the plane engine's keys.
func (f *flavour) prepare(workspace *[workspaceSize]byte, p *params) {
	maps := f.maps()
	for i := range maps.encoded {
		copy(workspace[atMaps+i*mapSize:], maps.encoded[i][:])
	}
	copy(workspace[atSBox:], p.sbox[:])
	if f.isa == avx2 {
		for row := 16; row < len(p.sbox); row += 16 {
			if row != 128 {
				subtle.XORBytes(workspace[atSBox+row:], p.sbox[row:row+16], p.sbox[row-16:])
			}
		}
	}

	for i, word := range p.key[:p.maps+2] {
		var planes [4]byte
		binary.LittleEndian.PutUint32(planes[:], word)
		// addedTo is the map to whose result the kernel adds this word.
		addedTo := mapsNext
		switch i {
		case 0:
			addedTo = mapsFirst
		case p.maps:
			addedTo = mapsRotate
		case p.maps + 1:
			addedTo = mapOut
		}
		if addedTo != mapOut {
			for j, b := range planes {
				planes[j] = maps.in.apply(b)
			}
			if f.isa == avx2 {
				planes = shear(planes, func(a, b byte) byte { return a ^ b })
			}
		}
		// AVX2 folds the key into that map's first table. AVX-512 takes it alone.
		var table [16]byte
		if f.isa == avx2 {
			table = [16]byte(maps.encoded[addedTo][:])
		}
		for j, b := range planes {
			for n, entry := range table {
				workspace[atKeys+i*keySize+16*j+n] = entry ^ b
			}
		}
	}
}
