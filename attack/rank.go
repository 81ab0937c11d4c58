package attack

// This file finds the key words that merge many pairs, without trying all 2^32.
//
// A pair merges when the low halves of its outputs differ by (n<<1)|(n<<11),
// for some n from 1 to 15. The S-boxes work on bytes, so that splits into two
// lanes. Byte j of the difference is
//
//	S[l ^ b ^ S[h ^ u]] ^ S[l ^ b ^ S[h ^ v]]
//
// with u, v and b at byte j, and only 16 key bits: l is byte j of the word, and
// h is byte j+2. Those 16 bits are a lane key. One that makes the byte
// n<<(1+2j) meets the condition (pair, n), and its score is how many conditions
// it meets. A word merges a pair when both of its lane keys meet the same
// condition for that pair.

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/sssc/sssc/wlh"
)

const (
	laneKeys          = 1 << 16
	conditionsPerPair = 16

	// These bound time and memory when the oracle is not what it is said to be,
	// or the S-box is so nearly affine that most keys look alike.
	maxPairs       = 512
	maxKeysPerPair = laneKeys / 4 // a good S-box gives laneKeys/17
	maxJoinSteps   = 1 << 28
	maxCandidates  = 1 << 17
)

// A candidate is a key word, with the number of pairs that it merges.
type candidate struct {
	word   uint32
	merges int
}

type ranker struct {
	sbox       *wlh.SBox
	operations *int64 // the attack's count, which the ranker adds to
	// inputs[j][δ] lists each y for which S[y] ^ S[y^δ] is n<<(1+2j). Going
	// through it is 17 times quicker than trying every l.
	inputs [2][256][]laneInput

	// Scratch space for join, by lane key.
	conditionsOf [laneKeys][]uint16
	common       [laneKeys]uint32
}

type laneInput struct{ y, n byte }

func newRanker(sbox *wlh.SBox, operations *int64) *ranker {
	r := &ranker{sbox: sbox, operations: operations}
	for j := range r.inputs {
		shift := 1 + 2*j
		for delta := 1; delta < 256; delta++ {
			*operations += 256
			for y := range 256 {
				d := sbox[y] ^ sbox[y^delta]
				if n := d >> shift & 15; d == n<<shift {
					r.inputs[j][delta] = append(r.inputs[j][delta], laneInput{byte(y), n})
				}
			}
		}
	}
	return r
}

// A lane records which lane keys, written h<<8 | l, meet which conditions.
type lane struct {
	keysMeeting [][]uint16 // by condition
	scores      []uint16   // by lane key
}

func (r *ranker) lane(j int, pairs []pair) lane {
	result := lane{make([][]uint16, len(pairs)*conditionsPerPair), make([]uint16, laneKeys)}
	var keysMeeting [conditionsPerPair][]uint16
	for i, p := range pairs {
		u, v, b := byte(p.u>>(8*j)), byte(p.v>>(8*j)), byte(p.b>>(8*j))
		total := 0
		for n := range keysMeeting {
			keysMeeting[n] = keysMeeting[n][:0]
		}
		for h := range 256 {
			su, sv := r.sbox[byte(h)^u], r.sbox[byte(h)^v]
			for _, in := range r.inputs[j][su^sv] {
				keysMeeting[in.n] = append(keysMeeting[in.n], uint16(h)<<8|uint16(in.y^b^su))
				total++
			}
		}
		*r.operations += int64(256 + total)
		if total > maxKeysPerPair {
			continue
		}
		for n, keys := range keysMeeting {
			result.keysMeeting[i*conditionsPerPair+n] = slices.Clone(keys)
			for _, key := range keys {
				result.scores[key]++
			}
		}
	}
	return result
}

// withAtLeast returns, by condition, the lane keys that meet it and score least or more.
func (r *ranker) withAtLeast(l lane, least int) [][]uint16 {
	best := make([][]uint16, len(l.keysMeeting))
	for condition, keys := range l.keysMeeting {
		*r.operations += int64(len(keys))
		for _, key := range keys {
			if int(l.scores[key]) >= least {
				best[condition] = append(best[condition], key)
			}
		}
	}
	return best
}

// fewestMerges is how many of the pairs a word must merge to be worth a try:
// the least number that chance gives to under 2^15 of the 2^32 words.
func fewestMerges(pairs int) int {
	mean := float64(pairs) * (conditionsPerPair - 1) / laneKeys
	merges, byChance := 1, mean*(1<<32)
	for merges < 2 || byChance > 1<<15 {
		merges++
		byChance *= mean / float64(merges)
	}
	return merges
}

// candidates yields the words that merge least pairs or more, roughly best first.
// The right word's lane keys score high, and few others do, so it joins the
// best keys first and lowers the threshold only if asked for more.
func (r *ranker) candidates(pairs []pair, least int) iter.Seq[candidate] {
	return func(yield func(candidate) bool) {
		pairs = pairs[:min(len(pairs), maxPairs)]
		low, high := r.lane(0, pairs), r.lane(1, pairs)
		floor := max(least, fewestMerges(len(pairs)))
		threshold := int(min(slices.Max(low.scores), slices.Max(high.scores)))
		done := math.MaxInt // the threshold of the last join
		for threshold >= floor && done > floor {
			found, ok := r.join(low, high, threshold, done, floor)
			slices.SortFunc(found, func(a, b candidate) int {
				return cmp.Or(cmp.Compare(b.merges, a.merges), cmp.Compare(a.word, b.word))
			})
			for _, c := range found {
				if !yield(c) {
					return
				}
			}
			if !ok {
				return
			}
			done = threshold
			threshold = max(floor, threshold*3/4)
		}
	}
}

// join returns the words whose two lane keys each score threshold or more, and
// meet at least floor conditions in common. It leaves out those whose keys both
// score done or more, which an earlier join gave. If it hits a bound, ok is false.
func (r *ranker) join(low, high lane, threshold, done, floor int) (found []candidate, ok bool) {
	partners := r.withAtLeast(high, threshold)
	conditionsOf, common := &r.conditionsOf, &r.common
	for key := range conditionsOf {
		conditionsOf[key], common[key] = conditionsOf[key][:0], 0
	}
	steps := int64(0)
	for condition, keys := range r.withAtLeast(low, threshold) {
		steps += int64(len(keys)) * int64(len(partners[condition]))
		if steps > maxJoinSteps {
			return nil, false
		}
		for _, key := range keys {
			conditionsOf[key] = append(conditionsOf[key], uint16(condition))
		}
	}

	*r.operations += laneKeys + steps

	// common[partner] counts the conditions that a partner shares with the key in
	// hand. It counts up from a base that rises with each key, which saves clearing it.
	var matches []uint16
	for key, conditions := range conditionsOf {
		base := uint32(key) * (maxPairs + 1)
		matches = matches[:0]
		for _, condition := range conditions {
			for _, partner := range partners[condition] {
				common[partner] = max(common[partner], base) + 1
				if common[partner] == base+uint32(floor) {
					matches = append(matches, partner)
				}
			}
		}
		for _, partner := range matches {
			if int(min(low.scores[key], high.scores[partner])) < done {
				found = append(found, candidate{joinLanes(uint16(key), partner), int(common[partner] - base)})
			}
		}
		if len(found) > maxCandidates {
			return found, false
		}
	}
	return found, true
}

// joinLanes returns the key word of two lane keys. From the top, its bytes are
// the high lane's h, the low lane's h, the high lane's l and the low lane's l.
func joinLanes(low, high uint16) uint32 {
	spread := func(key uint16) uint32 { return uint32(key>>8)<<16 | uint32(key&0xff) }
	return spread(high)<<8 | spread(low)
}
