package paper

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/sssc/sssc/internal/study/attack"
	"github.com/sssc/sssc/wlh"
)

// Reducibility counts how often a pair of windows, chosen by A_1 alone, gives
// equal keystream words.
type Reducibility struct {
	Trials     int `json:"trials"`
	WithSameA1 int `json:"equal_with_the_same_first_word"`
	WithNewA1  int `json:"equal_with_another_first_word"`
}

// mergingWindows returns two windows that the first map merges if its key word
// is a1. They differ in their oldest word alone.
func mergingWindows(random source, a1 uint32) (window, twin []uint32) {
	E := wlh.InverseSBox().E
	window = random.words(2 * paperMaps)
	// Eq. 23a, with a difference in its low half that F keeps out of the high one.
	const hidden = 1<<1 | 1<<11
	rest := a1 ^ wlh.F(window[1])
	x := E(rest ^ wlh.G(E(a1^wlh.F(window[0]))))
	// Solve it backward for the oldest word. The inverse S-box undoes itself.
	twin = slices.Clone(window)
	twin[0] = unF(a1 ^ E((E(x^hidden)^rest)<<16))
	return window, twin
}

func irreducibility(l *lab, c *Claim) error {
	random := l.source("irreducible")
	result := Reducibility{Trials: l.size.samples}
	for range result.Trials {
		a1 := random.Uint32()
		window, twin := mergingWindows(random, a1)
		equalUnder := func(first uint32) int {
			key := append(binary.BigEndian.AppendUint32(nil, first), random.bytes(wlh.KeySize-4)...)
			lattice := must(wlh.NewLattice(key, wlh.Config{}))
			if keystreamAfter(lattice, window) == keystreamAfter(lattice, twin) {
				return 1
			}
			return 0
		}
		result.WithSameA1 += equalUnder(a1)
		result.WithNewA1 += equalUnder(random.Uint32())
	}
	// An irreducible key would make the two counts alike.
	irreducible := result.WithSameA1-result.WithNewA1 < result.Trials/10
	c.check(irreducible,
		"Two windows chosen from A1 alone give the same keystream word in %s of %s trials, with the other 96 key bits random. With the wrong A1, the count is %d.",
		commas(result.WithSameA1), commas(result.Trials), result.WithNewA1)
	if !irreducible {
		c.note("So a guess at those 32 key bits can be tested by itself. The key recovery takes the key a word at a time in this way.")
	}
	c.summarize("one key word predicts %s of %s collisions", commas(result.WithSameA1), commas(result.Trials))
	c.Data = result
	return nil
}

func security(l *lab, c *Claim) error {
	var results []Attacked
	for _, variant := range []struct {
		name       string
		target     attack.Target
		inThePaper bool
	}{
		{"N=6, 128-bit key", attack.Target{}, true},
		{"N=4, 64-bit key", attack.Target{Config: wlh.Config{Maps: 4}, KeyWords: 2}, true},
		{"N=6 with a random S-box", attack.Target{Config: wlh.Config{SBox: randomSBox(l.seed)}}, false},
		{"N=6 at unit 8", attack.Target{Config: wlh.Config{Unit: 8}}, false},
		{"N=6 at unit 1", attack.Target{Config: wlh.Config{Unit: 1}}, false},
	} {
		keys := l.size.variantKeys
		if variant.inThePaper {
			keys = l.size.keys
		}
		result, err := l.attack(variant.name, WLH(variant.target), keys)
		if err != nil {
			return err
		}
		if variant.inThePaper {
			c.check(result.Recovered == 0, "%v The median took %.0f ms, and the slowest %.0f ms.", result, 1000*result.MedianSeconds, 1000*result.MostSeconds)
		} else {
			c.note("%v", result)
		}
		results = append(results, result)
	}
	c.note("An IV that is used twice gives two different messages the same first %d bytes of keystream.", repeatedKeystream(l.source("reused IV")))
	first := results[0]
	c.summarize("%d of %d keys, from %s chosen bytes", first.Recovered, first.Trials, commas(first.MedianBytes))
	c.Data = results
	return nil
}

// repeatedKeystream returns the bytes of whole words that two messages with
// nothing in common get alike, under one key and IV.
func repeatedKeystream(random source) (same int) {
	key, iv := random.bytes(wlh.KeySize), random.bytes(wlh.IVSize)
	ofZeros := apply(must(wlh.NewEncrypter(key, iv, wlh.Config{})), make([]byte, 256))
	ofOnes := apply(must(wlh.NewEncrypter(key, iv, wlh.Config{})), bytes.Repeat([]byte{0xff}, 256))
	for same < len(ofZeros) && ofZeros[same] == ^ofOnes[same] {
		same++
	}
	return same &^ 3
}
