package paper

// This file tests Section IV's algebraic argument. It has two parts: that with
// the quadratic S-box the keystream holds powers of the key up to 2^13, and that
// solving for the key therefore costs about as much as trying every one.

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sssc/sssc/wlh"
)

// Algebra is what was found of the keystream as a function of the key.
type Algebra struct {
	// Depths holds, for each of A_1 … A_M, the most S-boxes that Eq. 25 nests around it.
	Depths []int `json:"nesting_depths"`
	// Degrees has the quadratic S-box, and then the inverse one for comparison.
	Degrees []Degrees `json:"degrees"`
	// Of Keys tried, Narrowed counts those whose true A_1 was among the values
	// that solving left. MostLeft is the most values that it left for any key.
	Keys     int     `json:"keys"`
	Narrowed int     `json:"keys_narrowed"`
	MostLeft float64 `json:"most_first_words_left"`
}

// nestingDepths runs Eq. 25 on depths in place of words. A value is 0 if the
// key word in question has no part in it, and otherwise one more than the number
// of S-boxes around that word. Shifts and XORs nest nothing.
func nestingDepths(v Variant) []int {
	unchanged := func(x uint32) uint32 { return x }
	onDepths := arithmetic{
		xor:    func(x, y uint32) uint32 { return max(x, y) },
		rotate: func(x uint32, _ int) uint32 { return x },
		shift:  unchanged,
		substitute: func(x uint32) uint32 {
			if x == 0 {
				return 0
			}
			return x + 1
		},
	}
	depths := make([]int, v.KeyWords)
	for i := range depths {
		key := make([]uint32, v.KeyWords)
		key[i] = 1
		keystream := onDepths.canonicalOperator(key, v.Maps)(make(sequence, 2*v.Maps+1))
		depths[i] = int(keystream[2*v.Maps]) - 1
	}
	return depths
}

// sweepValues is how many values of a byte narrowFirstWord tries. The quadratic
// S-box ignores the top bit of its input, so more would add nothing.
const sweepValues = 128

// narrowFirstWord solves for A_1 under the quadratic S-box, a byte at a time,
// from the keystream words that follow chosen windows.
//
// Byte j of F(c), for any ciphertext word c, enters the cipher only as
// S[t ^ that byte]. For the two high bytes, t is byte j of A_1. For the two low
// ones, it is that XOR what the first map remembers. The S-box takes only 44
// values, so many values of the byte must give equal keystream, and which ones
// do depends on t alone.
func narrowFirstWord(random source, maps int, keystream func(window []uint32) uint32) firstWords {
	sbox := wlh.QuadraticSBox()
	window := random.words(2 * maps)
	varied := maps / 2 // The word with the most paths to the keystream.
	original := wlh.F(window[varied])
	result := firstWords{older: window[varied-1]}
	for j := range result.fits {
		var seen [sweepValues]uint32
		for value := range seen {
			window[varied] = unF(original&^(0xff<<(8*j)) | uint32(value)<<(8*j))
			seen[value] = keystream(window)
		}
		for t := range result.fits[j] {
			result.fits[j][t] = isFunctionOf(seen[:], func(value int) byte { return sbox[t^value] })
		}
	}
	return result
}

// isFunctionOf reports whether values are equal wherever their classes are.
func isFunctionOf(values []uint32, classOf func(index int) byte) bool {
	var met [256]bool
	var valueOf [256]uint32
	for i, value := range values {
		class := classOf(i)
		if met[class] && valueOf[class] != value {
			return false
		}
		met[class] = true
		valueOf[class] = value
	}
	return true
}

// firstWords is the set of values of A_1 that narrowFirstWord leaves.
type firstWords struct {
	older uint32       // the ciphertext word that the first map remembered
	fits  [4][256]bool // by byte, and then by t
}

func (w firstWords) contains(a1 uint32) bool {
	t := a1 ^ wlh.G(wlh.QuadraticSBox().E(a1^wlh.F(w.older)))
	for j := range w.fits {
		if !w.fits[j][byte(t>>(8*j))] {
			return false
		}
	}
	return true
}

func (w firstWords) count() float64 {
	count := 1.0
	for _, fits := range w.fits {
		values := 0
		for _, fit := range fits {
			if fit {
				values++
			}
		}
		count *= float64(values)
	}
	return count
}

func algebra(l *lab, c *Claim) error {
	random, v := l.source("algebra"), l.variant
	result := Algebra{Depths: nestingDepths(v), Keys: l.size.keys}

	deepest := slices.Max(result.Depths)
	var powers []string
	for _, depth := range result.Depths {
		powers = append(powers, fmt.Sprint("2^", depth))
	}
	c.check(deepest == 2*v.Maps+1,
		"Eq. 25 nests %d S-boxes around A1: two in each of the %d maps, and one in the output. Each squares its input, so as written A1 to A%d reach the powers %s.",
		deepest, v.Maps, v.KeyWords, strings.Join(powers, ", "))

	quadratic := measureDegrees(random, v, namedSBox{"quadratic", wlh.QuadraticSBox()}, l.size.freeKeyBits)
	inverse := measureDegrees(random, v, namedSBox{"inverse", wlh.InverseSBox()}, l.size.freeKeyBits)
	result.Degrees = []Degrees{quadratic, inverse}
	c.note("That power is no degree in the key's bits, which cannot pass %d, for a bit is its own square. The S-box's output bits have degrees %s, and those of the first map's low byte %s. With the inverse S-box these are %s and %s.",
		32*v.KeyWords, span(quadratic.OfSBox), span(quadratic.OfFirstMap), span(inverse.OfSBox), span(inverse.OfFirstMap))
	c.note("With %d key bits free and the rest fixed, the keystream's bits have degree %s, and %s with the inverse S-box. That is a lower bound for the whole key, and a random function gives %[1]d or one less. With the quadratic S-box, the XOR of the two lowest bits has degree %[4]d.",
		quadratic.FreeBits, span(quadratic.OfKeystream), span(inverse.OfKeystream), quadratic.OfLowPair)

	for range result.Keys {
		key := random.bytes(v.keySize())
		lattice := must(wlh.NewLattice(key, v.with(wlh.QuadraticSBox())))
		left := narrowFirstWord(random, v.Maps, func(window []uint32) uint32 { return keystreamAfter(lattice, window) })
		if left.contains(binary.BigEndian.Uint32(key)) {
			result.Narrowed++
		}
		result.MostLeft = max(result.MostLeft, left.count())
	}
	bitsLeft := int(math.Ceil(math.Log2(result.MostLeft)))
	solved := 32 - bitsLeft
	c.Data = result
	if result.Narrowed < result.Keys || solved == 0 {
		// One method's failure is no evidence that solving costs too much.
		c.note("Guessing A1 a byte at a time did not narrow it down for every key, so the cost of solving stays unknown.")
		c.summarize("the power is 2^%d", deepest)
		return nil
	}
	c.check(false,
		"Nobody has to solve that polynomial. From %d chosen windows, 256 guesses at each byte of A1 leave at most 2^%d of its 2^32 values, and the true one was among them for %d of %d keys. That leaves 2^%d keys to try, of 2^%d.",
		4*sweepValues, bitsLeft, result.Narrowed, result.Keys, 32*v.KeyWords-solved, 32*v.KeyWords)
	c.summarize("the power is 2^%d, yet 1,024 guesses give %d key bits", deepest, solved)
	return nil
}

// span gives the least and the greatest of some numbers, or the one that all are.
func span(values []int) string {
	least, most := slices.Min(values), slices.Max(values)
	if least == most {
		return fmt.Sprint(least)
	}
	return fmt.Sprintf("%d to %d", least, most)
}
