package attack

// This file turns collisions into a key, one word and one map at a time.
//
// Two rows that differ only in their oldest word still do so after a map, as
// rows of its outputs, and from then on the difference is in a low half. The
// next map sees only the high half of F of it, which is zero for 15 of the
// 65,535 differences. So each map merges about one pair in 4,096, and which
// ones depends on its own key word and those before it.
//
// rank.go proposes the key words that would merge many of the colliding pairs.
// peel applies the map under such a word, and the search goes on to the next.

import (
	"errors"

	"github.com/sssc/sssc/wlh"
)

// A probe is a row of words on their way into a map, oldest first, with the
// fingerprint that the oracle gave for them.
type probe struct {
	row         []uint32
	fingerprint uint32
}

// unlikeTheRest is the fingerprint of a probe for which an oracle has said only
// that it collides with no probe that has a real fingerprint.
const unlikeTheRest = 1 << fingerprintBits

// A batch holds probes whose rows differ only in row[0].
type batch []probe

// A pair is two probes that collide, as the map in hand sees them.
type pair struct {
	u, v uint16 // the high halves of F(row[0])
	b    uint16 // the low half of F(row[1]), which they share
}

func (b batch) pairs() []pair {
	var pairs []pair
	earlier := make(map[uint32][]uint16)
	for _, p := range b {
		if p.fingerprint == unlikeTheRest {
			continue
		}
		u := uint16(wlh.F(p.row[0]) >> 16)
		for _, v := range earlier[p.fingerprint] {
			pairs = append(pairs, pair{u, v, uint16(wlh.F(p.row[1]))})
		}
		earlier[p.fingerprint] = append(earlier[p.fingerprint], u)
	}
	return pairs
}

// rankingsPerWord bounds the backtracking. Past that many rankings of candidates
// for each key word, a new batch of probes is the quicker way to the key.
const rankingsPerWord = 2

// A completer takes a guess at the key words of the maps that merge probes. It
// returns the whole key, or nil if the guess is wrong.
type completer func(words []uint32) (key []byte, err error)

// errEnoughGuesses ends a search that has used up its rankings, or whose
// completer will take no more guesses. It never leaves this package.
var errEnoughGuesses = errors.New("enough guesses")

type searcher struct {
	*run
	target       Target
	ranker       *ranker
	complete     completer
	rankingsLeft int
	path         []finding
	nearMiss     nearMiss
	// merged[h] is the last probe to leave a map with F(row[0]).hi = h. It
	// counts only if it is of the current round, which saves clearing the table.
	merged [1 << 16]struct{ round, fingerprint uint32 }
	round  uint32
}

// A finding is a key word, and the evidence for it.
type finding struct {
	candidate
	pairs, rejected int
}

func wordsOf(path []finding) []uint32 {
	words := make([]uint32, len(path))
	for i, f := range path {
		words[i] = f.word
	}
	return words
}

// search returns a key that explains the batches' collisions, or nil.
func (r *run) search(target Target, batches []batch, complete completer) ([]byte, error) {
	s := &searcher{
		run: r, target: target, complete: complete,
		ranker:       newRanker(target.SBox, &r.result.Operations),
		rankingsLeft: rankingsPerWord * target.peeledMaps(),
	}
	key, err := s.extend(batches)
	if err != nil && !errors.Is(err, errEnoughGuesses) {
		return nil, err
	}
	if key == nil {
		r.explainNoKey(s.nearMiss)
		return nil, nil
	}
	for i, f := range s.path {
		r.explain("Map %d: A%[1]d = %08x merges %d of the %d pairs still unexplained, and no two probes that the oracle tells apart. It was candidate %d of the 2^32.",
			i+1, f.word, f.merges, f.pairs, f.rejected+1)
	}
	return key, nil
}

// extend returns the key that the path so far leads to, and leaves that key's
// findings in the path. It returns nil if the path leads to none.
func (s *searcher) extend(batches []batch) ([]byte, error) {
	depth := len(s.path)
	if depth == s.target.peeledMaps() {
		key, err := s.complete(wordsOf(s.path))
		if key == nil && err == nil {
			s.nearMiss.consider(s.path)
		}
		return key, err
	}
	if s.rankingsLeft == 0 {
		return nil, errEnoughGuesses
	}
	s.rankingsLeft--
	var pairs []pair
	for _, b := range batches {
		pairs = append(pairs, b.pairs()...)
	}
	// The maps to come share the pairs about evenly, so a word that merges under
	// a third of its share is not worth a try.
	least := min(len(pairs), maxPairs) / (s.target.Maps - 1 - depth) / 3
	rejected := 0
	for c := range s.ranker.candidates(pairs, least) {
		if err := s.ctx.Err(); err != nil {
			return nil, err
		}
		if s.consistent(batches, c.word) {
			s.path = append(s.path, finding{c, len(pairs), rejected})
			key, err := s.extend(s.peel(batches, c.word))
			if key != nil || err != nil {
				return key, err
			}
			s.path = s.path[:depth]
		}
		rejected++
	}
	return nil, nil
}

// meet passes p through a map with key word a. It reports whether p merges
// there with an earlier probe of this round, and with what fingerprint.
func (s *searcher) meet(p probe, a uint32) (fingerprint uint32, merges bool) {
	s.result.Operations++
	slot := &s.merged[wlh.F(mapOutput(s.target.SBox, a, p.row[0], p.row[1]))>>16]
	if slot.round == s.round {
		return slot.fingerprint, true
	}
	slot.round, slot.fingerprint = s.round, p.fingerprint
	return 0, false
}

// consistent reports whether a merges only probes that the oracle also did.
func (s *searcher) consistent(batches []batch, a uint32) bool {
	for _, b := range batches {
		s.round++
		for _, p := range b {
			fingerprint, merges := s.meet(p, a)
			if merges && fingerprint != p.fingerprint {
				return false
			}
		}
	}
	return true
}

// peel returns the batches as the next map sees them: each row a word
// shorter, and one probe for all those that have merged.
func (s *searcher) peel(batches []batch, a uint32) []batch {
	peeled := make([]batch, len(batches))
	for i, b := range batches {
		s.round++
		for _, p := range b {
			_, merges := s.meet(p, a)
			if merges {
				continue
			}
			row := mapOutputs(s.target.SBox, a, p.row)
			s.result.Operations += int64(len(row))
			peeled[i] = append(peeled[i], probe{row, p.fingerprint})
		}
	}
	return peeled
}
