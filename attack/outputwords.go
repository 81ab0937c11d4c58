package attack

// This file finds the last three key words, once all the others are known.
//
// The attacker can then compute y, the output of map N-1, for any ciphertext.
// By Eq. 21, byte j of the keystream word is
//
//	S[S[a ^ f] ^ r ^ b] ^ c
//
// where a, b and c are byte j of A_N, A_{N+1} and A_{N+2}, r is byte j of y
// rotated, and f is byte j of F(y) and of what map N remembers. That memory
// reaches only the two low bytes, and depends on the two high bytes of A_N. So
// the bytes can be solved one at a time, from the top down.

import (
	"math/bits"

	"github.com/sssc/sssc/wlh"
)

// outputWords holds A_N, A_{N+1} and A_{N+2}, or as much of them as matters.
type outputWords [3]uint32

// An outputSample is a keystream word, with the last two outputs of map N-1.
type outputSample struct {
	olderY, y uint32
	keystream uint32
}

// shownBits is the mask of the bits of a keystream word that the cipher uses.
func (t Target) shownBits() uint32 { return ^uint32(0) << (32 - t.Unit) }

// effectiveBits holds, for each of the last three key words, the mask of the
// bits that reach the keystream.
func (t Target) effectiveBits() outputWords {
	wholeBytes := t.shownBits() | 0xff<<24
	return outputWords{wholeBytes, wholeBytes, t.shownBits()}
}

// solveOutputWords returns the effective bits of the last three key words.
func (r *run) solveOutputWords(target Target, samples []outputSample) (words outputWords, ok bool) {
	for j := 3; j >= 0 && byteOf(target.shownBits(), j) != 0; j-- {
		equations := make([]byteEquation, len(samples))
		for i, s := range samples {
			remembered := wlh.G(target.SBox.E(words[0] ^ wlh.F(s.olderY)))
			equations[i] = byteEquation{
				f: byteOf(wlh.F(s.y)^remembered, j),
				r: byteOf(bits.RotateLeft32(s.y, 5), j),
				k: byteOf(s.keystream, j),
			}
		}
		solution, ok := r.solveByte(target.SBox, equations, byteOf(target.shownBits(), j))
		if !ok {
			return words, false
		}
		for i := range words {
			words[i] = withByte(words[i], j, solution[i])
		}
	}
	return words, true
}

// A byteEquation says that S[S[a ^ f] ^ r ^ b] ^ c is k.
type byteEquation struct{ f, r, k byte }

// solveByte returns a, b and c that meet every equation in the bits of mask.
// It tries each a and b. The first equation then gives c.
func (r *run) solveByte(sbox *wlh.SBox, equations []byteEquation, mask byte) (solution [3]byte, ok bool) {
	for guess := range 1 << 16 {
		a, b := byte(guess>>8), byte(guess)
		impliedC := func(e byteEquation) byte {
			r.result.Operations++
			return (sbox[sbox[a^e.f]^e.r^b] ^ e.k) & mask
		}
		c := impliedC(equations[0])
		met := 1
		for met < len(equations) && impliedC(equations[met]) == c {
			met++
		}
		if met == len(equations) {
			return [3]byte{a, b, c}, true
		}
	}
	return solution, false
}

// keyEndingIn returns a key of M ≥ N words that begins with A_1 … A_{N-1}, and
// whose expansion ends in words with the effective bits of last. It returns nil
// if there is none.
//
// At units 8 and 1 the low three bytes of A_N and later words are unknown. They
// matter only through the key schedule, if that has to make A_{N+1} or A_{N+2}.
// The low bytes of the key's last word are freedom enough to make those right.
func (r *run) keyEndingIn(target Target, first []uint32, last outputWords) []uint32 {
	m := target.KeyWords
	a := make([]uint32, target.Maps+2)
	copy(a, first)
	copy(a[len(first):], last[:])
	effective := target.effectiveBits()
	known := a[m-1]

	// Eq. 20 rotates by 13, so bits 19 to 23 of that word reach the top byte of
	// neither of the next two words. Only the 19 bits below them are worth a try.
	guesses := uint32(1)
	if target.Unit < 32 {
		guesses = 1 << 19
	}
	for guess := range guesses {
		r.result.Operations++
		a[m-1] = known | guess
		for j := m; j < len(a); j++ {
			var sum uint32
			for _, word := range a[j-m : j] {
				sum ^= word
			}
			a[j] = target.SBox.E(bits.RotateLeft32(sum, 13)) // Eq. 20
		}
		var differences uint32
		for i, word := range a[len(first):] {
			differences |= (word ^ last[i]) & effective[i]
		}
		if differences == 0 {
			return a[:m]
		}
	}
	return nil
}
