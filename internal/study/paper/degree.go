package paper

// This file measures algebraic degree over GF(2). A function of d bits is a sum
// of products of those bits, its algebraic normal form, and its degree is the
// most bits in one product. Finding the form takes the function's whole table of
// 2^d values, so the degree in a whole key is out of reach. But fixing some bits
// never raises a degree, so the degree in a few key bits is a lower bound.

import (
	"math/bits"
	"slices"

	"github.com/sssc/sssc/wlh"
)

// A normalForm holds the algebraic normal forms of the 32 bits of a word. Bit j
// of entry i says that output bit j has the product of the input bits set in i.
type normalForm []uint32

// normalFormOf tabulates a function of some bits, and takes the Möbius transform.
func normalFormOf(inputBits int, f func(input int) uint32) normalForm {
	form := make(normalForm, 1<<inputBits)
	for input := range form {
		form[input] = f(input)
	}
	for bit := 1; bit < len(form); bit <<= 1 {
		for i := range form {
			if i&bit != 0 {
				form[i] ^= form[i^bit]
			}
		}
	}
	return form
}

// degree returns the degree of the XOR of the output bits in mask.
func (form normalForm) degree(mask uint32) (degree int) {
	for product, outputs := range form {
		if bits.OnesCount32(outputs&mask)%2 == 1 {
			degree = max(degree, bits.OnesCount(uint(product)))
		}
	}
	return degree
}

// degrees returns the degree of each of the low output bits, the lowest first.
func (form normalForm) degrees(outputBits int) []int {
	degrees := make([]int, outputBits)
	for j := range degrees {
		degrees[j] = form.degree(1 << j)
	}
	return degrees
}

// Degrees is what was measured under one S-box. Each list runs from the lowest
// output bit up.
type Degrees struct {
	SBox string `json:"sbox"`
	// OfSBox is exact, in the S-box's 8 input bits.
	OfSBox []int `json:"sbox_bits"`
	// OfFirstMap is for the low byte of x(1), in the 16 bits of A_1 that it
	// depends on. It is exact for the ciphertexts that were tried.
	OfFirstMap []int `json:"first_map_bits"`
	// OfKeystream is in FreeBits key bits, with the others fixed. It is the
	// greatest over several choices of them, and a lower bound for the whole key.
	OfKeystream []int `json:"keystream_bits"`
	// OfLowPair is the same for the XOR of the keystream's two lowest bits.
	OfLowPair int `json:"low_pair"`
	FreeBits  int `json:"free_key_bits"`
}

// degreeChoices is how many choices of the free key bits, of the other key bits
// and of the ciphertext a measurement takes the greatest degree over.
const degreeChoices = 3

func measureDegrees(random source, v Variant, sbox namedSBox, freeBits int) Degrees {
	E := sbox.table.E
	result := Degrees{
		SBox:        sbox.name,
		OfSBox:      normalFormOf(8, func(x int) uint32 { return uint32(sbox.table[x]) }).degrees(8),
		OfFirstMap:  make([]int, 8),
		OfKeystream: make([]int, 32),
		FreeBits:    freeBits,
	}
	raise := func(greatest []int, form normalForm) {
		for j, degree := range form.degrees(len(greatest)) {
			greatest[j] = max(greatest[j], degree)
		}
	}
	for range degreeChoices {
		window := random.words(2 * v.Maps)
		raise(result.OfFirstMap, normalFormOf(16, func(input int) uint32 {
			a1 := uint32(input>>8<<16 | input&0xff)                         // bytes 2 and 0
			return E(a1 ^ wlh.F(window[1]) ^ wlh.G(E(a1^wlh.F(window[0])))) // Eq. 23a
		}))

		fixed := random.bytes(v.keySize())
		free := random.Perm(8 * len(fixed))[:freeBits]
		keystream := normalFormOf(freeBits, func(input int) uint32 {
			key := slices.Clone(fixed)
			for i, at := range free {
				key[at/8] ^= byte(input>>i&1) << (at % 8)
			}
			return keystreamAfter(must(wlh.NewLattice(key, v.with(sbox.table))), window)
		})
		raise(result.OfKeystream, keystream)
		result.OfLowPair = max(result.OfLowPair, keystream.degree(0b11))
	}
	return result
}
