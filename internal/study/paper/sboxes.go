package paper

import (
	"crypto/subtle"
	"math"
	"math/bits"
	"slices"

	"github.com/sssc/sssc/wlh"
)

// A Leak is what an eavesdropper with no key learns under one S-box: the parity
// of some bits of each plaintext byte, from the same bits of the ciphertext.
type Leak struct {
	SBox    string `json:"sbox"`
	Outputs int    `json:"distinct_outputs"`
	// Mask picks the bits. It is the one that did best under other keys.
	Mask  int `json:"mask"`
	Bytes int `json:"bytes"`
	// Right is the share of the bytes whose parity was guessed.
	Right float64 `json:"share_right"`
	// Keystream counts how often each value of a keystream byte came up.
	Keystream [256]int `json:"keystream_histogram"`
}

// chanceDeviations is how far from a half a share must be to count as a leak.
// Chance gets that far once in 1.7 million.
const chanceDeviations = 5

// whitenedFreely reports whether A_{N+2}, which is XORed onto every keystream
// word, is part of the key and so may be anything. Otherwise it is an output of E.
func (v Variant) whitenedFreely() bool { return v.KeyWords == v.Maps+2 }

// keystreamHistogram encrypts random messages, each under a key of its own.
//
// A free A_{N+2} would hide a bias from a count over many keys, though not from
// an eavesdropper, who can cancel it by XORing neighbouring words. So for such a
// variant, the count is of those XORs.
func keystreamHistogram(random source, v Variant, sbox *wlh.SBox, messages, length int) (counts [256]int) {
	apart := 0
	if v.whitenedFreely() {
		apart = 4
	}
	for range messages {
		plaintext := random.bytes(length + apart)
		encrypter := must(wlh.NewEncrypter(random.bytes(v.keySize()), random.bytes(v.ivSize()), v.with(sbox)))
		keystream := apply(encrypter, plaintext)
		subtle.XORBytes(keystream, keystream, plaintext)
		for i, k := range keystream[:length] {
			if apart > 0 {
				k ^= keystream[i+apart]
			}
			counts[k]++
		}
	}
	return counts
}

// evenUnder counts the keystream bytes that leave the masked parity as it is.
func evenUnder(counts *[256]int, mask int) (even int) {
	for k, count := range counts {
		if bits.OnesCount(uint(k&mask))%2 == 0 {
			even += count
		}
	}
	return even
}

func measureLeak(random source, v Variant, sbox namedSBox, messages int) Leak {
	const length = 256
	leak := Leak{SBox: sbox.name, Bytes: messages * length, Mask: 1}
	leak.Outputs = len(slices.Compact(slices.Sorted(slices.Values(sbox.table[:]))))
	// Choose the mask on one sample and score it on another, or the best of 255
	// would look like a leak by itself.
	training := keystreamHistogram(random, v, sbox.table, messages, length)
	for mask := 2; mask < 256; mask++ {
		if evenUnder(&training, mask) > evenUnder(&training, leak.Mask) {
			leak.Mask = mask
		}
	}
	leak.Keystream = keystreamHistogram(random, v, sbox.table, messages, length)
	leak.Right = float64(evenUnder(&leak.Keystream, leak.Mask)) / float64(leak.Bytes)
	return leak
}

func (l Leak) beyondChance() bool {
	return math.Abs(l.Right-0.5) > chanceDeviations*0.5/math.Sqrt(float64(l.Bytes))
}

func sboxLeaks(l *lab, c *Claim) error {
	random := l.source("sboxes")
	var results []Leak
	c.summarize("none leaks plaintext")
	for _, sbox := range l.variant.sboxes(l.seed) {
		leak := measureLeak(random, l.variant, sbox, l.size.samples)
		meaning := "as chance would"
		if leak.beyondChance() {
			meaning = "so it leaks plaintext"
			c.summarize("the %s one leaks plaintext", sbox.name)
		}
		c.check(!leak.beyondChance(), "The %s S-box takes %d values. Ciphertext alone gives the parity of the plaintext bits under the mask %08b in %s of %s bytes, %s.",
			sbox.name, leak.Outputs, leak.Mask, percent(leak.Right), commas(leak.Bytes), meaning)
		results = append(results, leak)
	}
	if l.variant.whitenedFreely() {
		c.note("With M=N+2, each of those bytes is the XOR of two that are a word apart, which cancels the last key word.")
	}
	c.Data = results
	return nil
}
