//go:build (amd64 || arm64) && !purego

package wlh

import "math/bits"

// A linear map on bytes, as the images of the eight bits.
type linear [8]byte

func linearOf(f func(byte) byte) (m linear) {
	for i := range m {
		m[i] = f(1 << i)
	}
	return m
}

// apply takes the same path for every b.
func (m linear) apply(b byte) (image byte) {
	for i, column := range m {
		image ^= column & -(b >> i & 1)
	}
	return image
}

func (m linear) then(n linear) linear {
	return linearOf(func(b byte) byte { return n.apply(m.apply(b)) })
}

func (m linear) inverse() linear {
	var table [256]byte
	for b := range table {
		table[m.apply(byte(b))] = byte(b)
	}
	return linearOf(func(b byte) byte { return table[b] })
}

// toAESField maps the paper's GF(2^8) onto the one in which CPUs can invert, by
// sending x to a root of the paper's modulus there.
func toAESField() linear {
	const fieldAES = 0x1b
	for root := byte(2); ; root++ {
		powers := linear{1}
		for i := range 7 {
			powers[i+1] = multiply(powers[i], root, fieldAES)
		}
		if multiply(powers[7], root, fieldAES) == powers.apply(fieldWLH) {
			return powers
		}
	}
}

// fromSubBytes is the way back after AES's SubBytes, less its constant. It also
// undoes the affine step that follows the inverse there.
func fromSubBytes() linear {
	return toAESField().then(linearOf(func(b byte) byte {
		return b ^ bits.RotateLeft8(b, 1) ^ bits.RotateLeft8(b, 2) ^ bits.RotateLeft8(b, 3) ^ bits.RotateLeft8(b, 4)
	})).inverse()
}

// nibbleTables gives a byte shuffle's form: the images of the low nibbles, then of the high ones.
func (m linear) nibbleTables() (tables [32]byte) {
	for nibble := range byte(16) {
		tables[nibble], tables[16+nibble] = m.apply(nibble), m.apply(nibble<<4)
	}
	return tables
}
