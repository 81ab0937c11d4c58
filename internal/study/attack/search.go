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

import "github.com/sssc/sssc/wlh"

// A probe is a row of words on their way into a map, oldest first, with the
// fingerprint that the oracle gave for them.
type probe struct {
	row         []uint32
	fingerprint uint32
}

// unlikeTheRest is the fingerprint of a probe that is known only to differ from
// those with a real one.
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

// rankingsPerWord bounds the backtracking: more probes are cheaper.
const rankingsPerWord = 2

type searcher struct {
	*run
	target   Target
	ranker   *ranker
	fits     func(key []byte) bool
	rankings int // how many more it may make
	path     []finding
	// merged[h] is the last probe to leave a map with F(row[0]).hi = h. It
	// counts only if it is of the current round.
	merged [1 << 16]struct{ round, fingerprint uint32 }
	round  uint32
}

// A finding is a key word, and the evidence for it.
type finding struct {
	candidate
	pairs, rejected int
}

// search returns a key that explains the batches and that fits accepts, or nil.
func (r *run) search(target Target, batches []batch, fits func(key []byte) bool) ([]byte, error) {
	s := &searcher{
		run: r, target: target, fits: fits,
		ranker:   newRanker(target.SBox),
		rankings: rankingsPerWord * target.KeyWords,
	}
	if !s.extend(batches) {
		return nil, r.ctx.Err()
	}
	for i, f := range s.path {
		r.explain("Map %d: A%[1]d = %08x merges %d of the %d pairs still unexplained, and no two probes that the oracle tells apart. It was candidate %d of the 2^32.",
			i+1, f.word, f.merges, f.pairs, f.rejected+1)
	}
	return s.key(), nil
}

func (s *searcher) key() []byte {
	words := make([]uint32, len(s.path))
	for i, f := range s.path {
		words[i] = f.word
	}
	return wordBytes(words)
}

// extend reports whether the path so far leads to a key, and leaves it there.
func (s *searcher) extend(batches []batch) bool {
	depth := len(s.path)
	if depth == s.target.KeyWords {
		return s.fits(s.key())
	}
	if s.rankings == 0 {
		return false
	}
	s.rankings--
	var pairs []pair
	for _, b := range batches {
		pairs = append(pairs, b.pairs()...)
	}
	// The maps to come share the pairs about evenly, so a word that merges under
	// a third of its share is not worth a try.
	least := min(len(pairs), maxPairs) / (s.target.Maps - 1 - depth) / 3
	rejected := 0
	for c := range s.ranker.candidates(pairs, least) {
		if s.ctx.Err() != nil {
			return false
		}
		if s.consistent(batches, c.word) {
			s.path = append(s.path, finding{c, len(pairs), rejected})
			if s.extend(s.peel(batches, c.word)) {
				return true
			}
			s.path = s.path[:depth]
			if s.rankings == 0 && depth+1 < s.target.KeyWords {
				return false
			}
		}
		rejected++
	}
	return false
}

// output is Eq. 23a: what a map with key word a gives after older and newer.
func (s *searcher) output(a, older, newer uint32) uint32 {
	sbox := s.target.SBox
	return sbox.E(a ^ wlh.F(newer) ^ wlh.G(sbox.E(a^wlh.F(older))))
}

// meet passes p through a map with key word a. It reports whether p merges
// there with an earlier probe of this round, and with what fingerprint.
func (s *searcher) meet(p probe, a uint32) (fingerprint uint32, merges bool) {
	slot := &s.merged[wlh.F(s.output(a, p.row[0], p.row[1]))>>16]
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
			if fingerprint, merges := s.meet(p, a); merges && fingerprint != p.fingerprint {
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
			if _, merges := s.meet(p, a); merges {
				continue
			}
			row := make([]uint32, len(p.row)-1)
			for t := range row {
				row[t] = s.output(a, p.row[t], p.row[t+1])
			}
			peeled[i] = append(peeled[i], probe{row, p.fingerprint})
		}
	}
	return peeled
}
