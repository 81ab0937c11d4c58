package paper

import (
	"encoding/binary"
	"slices"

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
func mergingWindows(random source, config wlh.Config, a1 uint32) (window, twin []uint32) {
	E, unE := config.SBox.E, inverseOf(config.SBox).E
	window = random.words(2 * config.Maps)
	// The next map sees an older input only through the high half of F of it, and
	// the high half of F(hidden) is 0. So x and x^hidden look alike to that map.
	const hidden = 1<<1 | 1<<11
	rest := a1 ^ wlh.F(window[1])
	x := E(rest ^ wlh.G(E(a1^wlh.F(window[0])))) // Eq. 23a
	// Solve Eq. 23a backward, for the oldest word that gives x^hidden.
	twin = slices.Clone(window)
	twin[0] = unF(a1 ^ unE((unE(x^hidden)^rest)<<16))
	return window, twin
}

func irreducibility(l *lab, c *Claim) error {
	random := l.source("irreducible")
	config := l.variant.config()
	result := Reducibility{Trials: l.size.samples}
	for range result.Trials {
		a1 := random.Uint32()
		window, twin := mergingWindows(random, config, a1)
		equalUnder := func(first uint32) int {
			key := append(binary.BigEndian.AppendUint32(nil, first), random.bytes(l.variant.keySize()-4)...)
			lattice := must(wlh.NewLattice(key, config))
			if keystreamAfter(lattice, window) == keystreamAfter(lattice, twin) {
				return 1
			}
			return 0
		}
		result.WithSameA1 += equalUnder(a1)
		result.WithNewA1 += equalUnder(random.Uint32())
	}
	c.Data = result
	if result.WithNewA1 > result.Trials/2 {
		c.doesNotApply("With this S-box the chosen windows collide under most keys, %s of %s, so the experiment cannot single out A1.",
			commas(result.WithNewA1), commas(result.Trials))
		return nil
	}
	// An irreducible key would make the two counts alike.
	irreducible := result.WithSameA1-result.WithNewA1 < result.Trials/10
	c.check(irreducible,
		"Two windows chosen from A1 alone give the same keystream word in %s of %s trials, with the other %d key bits random. With the wrong A1, the count is %d.",
		commas(result.WithSameA1), commas(result.Trials), 32*(l.variant.KeyWords-1), result.WithNewA1)
	if !irreducible {
		c.note("So a guess at those 32 key bits can be tested by itself. The key recovery takes the key a word at a time in this way.")
	}
	c.summarize("one key word predicts %s of %s collisions", commas(result.WithSameA1), commas(result.Trials))
	return nil
}
