package paper

// This file is Eq. 22 to 25 as the paper writes them: operators on sequences of
// words, with no state. It shares only the S-box's table with package wlh, so
// that agreement between the two means something.

import (
	"encoding/binary"

	"github.com/sssc/sssc/wlh"
)

// A sequence holds a word for each time n, and an operator maps one to another.
type (
	sequence []uint32
	operator func(sequence) sequence
)

// eachWord is the operator that applies f at every time.
func eachWord(f func(uint32) uint32) operator {
	return func(x sequence) sequence {
		y := make(sequence, len(x))
		for n := range x {
			y[n] = f(x[n])
		}
		return y
	}
}

// product applies its operators from right to left.
func product(factors ...operator) operator {
	return func(x sequence) sequence {
		for i := len(factors) - 1; i >= 0; i-- {
			x = factors[i](x)
		}
		return x
	}
}

// An arithmetic is the operations on words that the equations are made of.
// algebra.go gives them another meaning, to count how deep the S-boxes nest.
type arithmetic struct {
	xor        func(x, y uint32) uint32
	rotate     func(x uint32, left int) uint32
	shift      func(x uint32) uint32 // right, by 16 bits
	substitute func(x uint32) uint32
}

// onWords is the arithmetic that the cipher has.
func onWords(sbox *wlh.SBox) arithmetic {
	return arithmetic{
		xor:    func(x, y uint32) uint32 { return x ^ y },
		rotate: func(x uint32, left int) uint32 { return x<<left | x>>(32-left) },
		shift:  func(x uint32) uint32 { return x >> 16 },
		substitute: func(x uint32) uint32 {
			return binary.BigEndian.Uint32([]byte{sbox[x>>24], sbox[x>>16&0xff], sbox[x>>8&0xff], sbox[x&0xff]})
		},
	}
}

// sum is the XOR of what two operators give.
func (ops arithmetic) sum(a, b operator) operator {
	return func(x sequence) sequence {
		y, z := a(x), b(x)
		for n := range y {
			y[n] = ops.xor(y[n], z[n])
		}
		return y
	}
}

// delay is D (Eq. 23d). It takes the time before the start to hold zero.
func delay(x sequence) sequence { return append(sequence{0}, x[:len(x)-1]...) }

// canonicalOperator returns Eq. 25: the map from the ciphertext to the keystream.
func (ops arithmetic) canonicalOperator(key []uint32, maps int) operator {
	xor, rotate, substitute, sum := ops.xor, ops.rotate, ops.substitute, ops.sum

	A := append([]uint32{0}, key...) // A[j] is A_j
	for len(A) <= maps+2 {
		var mix uint32
		for _, word := range A[len(A)-len(key):] {
			mix = xor(mix, word)
		}
		A = append(A, substitute(rotate(mix, 13))) // Eq. 20
	}

	// Eq. 22a.
	G := eachWord(ops.shift)
	F := eachWord(func(x uint32) uint32 { return xor(x, xor(rotate(x, 32-11), rotate(x, 11))) })
	E := func(j int) operator { return eachWord(func(x uint32) uint32 { return substitute(xor(x, A[j])) }) }
	D := operator(delay)

	// Eq. 24: x(i) is the ordered product of E_j(G E_j F D² ⊕ F D), for j from i down to 1.
	x := func(i int) operator {
		var factors []operator
		for j := i; j >= 1; j-- {
			factors = append(factors, E(j), sum(product(G, E(j), F, D, D), product(F, D)))
		}
		return product(factors...)
	}

	// Eq. 25, with Q from Eq. 21b.
	turn := eachWord(func(x uint32) uint32 { return rotate(x, 5) })
	whiten := eachWord(func(x uint32) uint32 { return xor(x, A[maps+2]) })
	return product(whiten, E(maps+1), sum(x(maps), product(turn, x(maps-1), D)))
}

// keyWords reads a key as A_1 … A_M.
func keyWords(key []byte) []uint32 {
	words := make([]uint32, len(key)/4)
	for i := range words {
		words[i] = binary.BigEndian.Uint32(key[4*i:])
	}
	return words
}

// A Comparison counts the keystream words on which two forms agree.
type Comparison struct {
	SBox  string `json:"sbox"`
	Words int    `json:"words"`
	Equal int    `json:"equal"`
}

func canonicalForm(l *lab, c *Claim) error {
	random := l.source("canonical")
	var results []Comparison
	var words, equal int
	for _, sbox := range l.variant.sboxes(l.seed) {
		result := Comparison{SBox: sbox.name}
		for maps := wlh.MinMaps; maps <= wlh.MaxMaps; maps++ {
			keySize := l.variant.keySize()
			if maps != l.variant.Maps {
				keySize = 4 * (2 + random.IntN(maps+1))
			}
			key, ciphertext := random.bytes(keySize), random.words(2*maps+l.size.samples)
			keystream := onWords(sbox.table).canonicalOperator(keyWords(key), maps)(ciphertext)
			lattice := must(wlh.NewLattice(key, wlh.Config{Maps: maps, SBox: sbox.table}))
			copy(lattice.X, random.words(maps))
			keystreamAfter(lattice, ciphertext[:2*maps-1])
			for n := 2 * maps; n < len(ciphertext); n++ {
				result.Words++
				if lattice.Step(ciphertext[n-1]) == keystream[n] {
					result.Equal++
				}
			}
		}
		c.check(result.Equal == result.Words, "With the %s S-box they agree on %s of %s words, over every N from %d to %d.",
			sbox.name, commas(result.Equal), commas(result.Words), wlh.MinMaps, wlh.MaxMaps)
		results = append(results, result)
		words += result.Words
		equal += result.Equal
	}
	c.summarize("%s of %s words equal", commas(equal), commas(words))
	c.Data = results
	return nil
}
