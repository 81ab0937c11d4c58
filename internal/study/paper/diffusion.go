package paper

import (
	"math/bits"

	"github.com/sssc/sssc/wlh"
)

// Reach says which keystream bits each input bit was seen to change. An entry
// is a mask of the bits of k_n, and bits within a word run most significant first.
type Reach struct {
	// Ciphertext has an entry for each bit of c_{n-2N} … c_{n-1}.
	Ciphertext []uint32 `json:"ciphertext_bits"`
	// Key has an entry for each bit of A_1 … A_M.
	Key []uint32 `json:"key_bits"`
}

func measureReach(random source, v Variant, samples int) Reach {
	config := v.config()
	reach := Reach{make([]uint32, 8*v.ivSize()), make([]uint32, 8*v.keySize())}
	for range samples {
		key, window := random.bytes(v.keySize()), random.words(2*v.Maps)
		lattice := must(wlh.NewLattice(key, config))
		k := keystreamAfter(lattice, window)
		for i := range reach.Ciphertext {
			window[i/32] ^= 1 << (31 - i%32)
			reach.Ciphertext[i] |= k ^ keystreamAfter(lattice, window)
			window[i/32] ^= 1 << (31 - i%32)
		}
		for i := range reach.Key {
			key[i/8] ^= 0x80 >> (i % 8)
			reach.Key[i] |= k ^ keystreamAfter(must(wlh.NewLattice(key, config)), window)
			key[i/8] ^= 0x80 >> (i % 8)
		}
	}
	return reach
}

// links counts the pairs of an input bit and an output bit that it reaches.
func links(masks []uint32) (count int, anyOutput uint32) {
	for _, mask := range masks {
		count += bits.OnesCount32(mask)
		anyOutput |= mask
	}
	return count, anyOutput
}

func diffusion(l *lab, c *Claim) error {
	reach := measureReach(l.source("diffusion"), l.variant, l.size.samples)
	windowWords := 2 * l.variant.Maps
	const perWord = 32 * 32
	var inputs, missing, newest int
	for word := range windowWords {
		// Eq. 12 counts as inputs only the words that the keystream reads at all.
		count, _ := links(reach.Ciphertext[32*word : 32*word+32])
		if count > 0 {
			inputs++
			missing += perWord - count
			newest = windowWords - word
		}
	}
	c.Data = reach
	if inputs == 0 {
		c.check(false, "No bit of the ciphertext changed the keystream, in %s samples.", commas(l.size.samples))
		c.summarize("no bit reaches any")
		return nil
	}
	_, fromOldest := links(reach.Ciphertext[:32])
	c.check(missing == 0, "Of the %s pairs of an input bit and an output bit, %s showed no influence in %s samples. The oldest word, c(n-%d), reaches %d of the 32 output bits.",
		commas(inputs*perWord), commas(missing), commas(l.size.samples), windowWords, bits.OnesCount32(fromOldest))
	c.note("The keystream word reads %d ciphertext words, c(n-%d) to c(n-%d).", inputs, windowWords, newest)
	fromKey, _ := links(reach.Key)
	c.note("Key bits reach output bits in %s of %s pairs.", commas(fromKey), commas(32*len(reach.Key)))
	c.summarize("%s of %s bit pairs never do", commas(missing), commas(inputs*perWord))
	return nil
}
