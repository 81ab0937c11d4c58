package attack

// This file tells someone who has changed the cipher what a failed attack did see.
// Almost any change makes the attack fail, and most leave the weakness in place.

import (
	"encoding/binary"

	"github.com/sssc/sssc/internal/text"
)

// convincingMerges is how many colliding pairs a key word must merge to be worth
// a mention. The right word merges about 7 in each batch, and a wrong one seldom 2.
const convincingMerges = 4

// A nearMiss is a guess at the first key words that accounts for the collisions,
// but leads to no key. A changed output function or key schedule leaves one.
type nearMiss struct {
	words  []uint32
	merges int // of the colliding pairs, by all the words together
}

// consider keeps path, if it is convincing and merges more than the best so far.
func (m *nearMiss) consider(path []finding) {
	merges := 0
	for _, f := range path {
		if f.merges < convincingMerges {
			return
		}
		merges += f.merges
	}
	if merges > m.merges {
		*m = nearMiss{wordsOf(path), merges}
	}
}

// explainNoKey says why a search of the collisions ended without a key.
func (r *run) explainNoKey(best nearMiss) {
	if best.words == nil {
		r.explain("No key fits these collisions.")
		return
	}
	r.explain("A key that begins %x would merge %d of the colliding pairs, but no such key gives the oracle's keystream. If the oracle differs only in its later maps, output function or key schedule, that is probably how its key begins.",
		wordBytes(best.words), best.merges)
}

// testWholeWindows asks whether the lattice still merges windows, and explains the
// answer. It needs unit 32.
//
// A probe's fingerprint relies on Eq. 21b to keep the oldest word of the window
// out of the keystream's high half. An output function that mixes the halves hides
// the probes' collisions, though the maps merge as before. Two whole windows that
// merge leave the lattice in one state, so they collide under any output function.
func (r *run) testWholeWindows(target Target) error {
	windowWords := 2 * target.Maps
	shared := r.randomWords(windowWords - 1)
	var words []uint32
	for _, half := range r.distinctHalves(batchProbes) {
		words = append(words, unF(half<<16))
		words = append(words, shared...)
	}
	// A window's keystream lies on the word after it, so the last one needs a word.
	words = append(words, 0)
	keystream, err := r.keystream(wordBytes(words))
	if err != nil {
		return err
	}

	pairs := 0
	seen := make(map[uint32]int)
	for window := 1; window <= batchProbes; window++ {
		word := binary.BigEndian.Uint32(keystream[4*windowWords*window:])
		pairs += seen[word]
		seen[word]++
	}

	meaning := "So the cipher still loses differences in its oldest word, which is the weakness that this attack uses."
	if pairs == 0 {
		meaning = "So this test does not see the weakness, which is no evidence of security."
	} else if len(seen) == 1 {
		meaning = "So the keystream does not read that word at all; the oracle's window may be shorter."
	}
	r.explain("Last, %d whole windows of %d words that differ only in their oldest. Pairs of them with the same keystream word: %s, where a random function would almost never give one. %s",
		batchProbes, windowWords, text.FormatCount(int64(pairs)), meaning)
	return nil
}
