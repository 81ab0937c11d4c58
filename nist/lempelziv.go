package nist

import "math"

// The moments of the number of words are known for one length only. These are
// NIST's later estimates; the ones printed in 2001 make good generators fail.
const (
	lempelZivBits     = 1_000_000
	lempelZivMean     = 69588.2019
	lempelZivVariance = 73.23726011
)

func planLempelZiv(*Config) plan {
	return plan{
		minBits:     lempelZivBits,
		exactLength: true,
		newEvaluator: func() evaluator {
			d := new(dictionary)
			return func(s *sequence, p []float64) {
				p[0] = normalCDF((float64(d.countWords(s)) - lempelZivMean) / math.Sqrt(lempelZivVariance))
			}
		},
	}
}

// shallowDepth is the longest word, in bits, that the dictionary keeps in its bitmap.
// Nearly all words of a random sequence are that short.
const shallowDepth = 18

// A dictionary is the set of LZ78 words (section 2.10 of the 2001 edition).
// Every prefix of a word is a word. The short ones are a bitmap, indexed by the
// word with a 1 before it; longer ones hang from them in tries.
type dictionary struct {
	shallow  [2 << shallowDepth / 64]uint64
	perDepth [shallowDepth + 1]int
	complete int // all words up to this length are present

	roots    map[uint64]int32
	children [][2]int32 // 0 means no child, as node 0 is a root
}

// countWords cuts s into words that have not occurred before. A last,
// unfinished word counts too.
func (d *dictionary) countWords(s *sequence) (words int) {
	*d = dictionary{roots: map[uint64]int32{}, children: d.children[:0]}
	for pos := 0; pos < s.n; words++ {
		pos += d.addWord(s, pos)
	}
	return words
}

// addWord adds the shortest new word that starts at pos, and returns its length.
func (d *dictionary) addWord(s *sequence, pos int) int {
	marked := 1<<63 | s.at(pos)>>1
	for length := d.complete + 1; length <= shallowDepth; length++ {
		key := marked >> (63 - length)
		cell, bit := &d.shallow[key/64], uint64(1)<<(key%64)
		if *cell&bit == 0 {
			*cell |= bit
			d.perDepth[length]++
			if d.perDepth[length] == 1<<length {
				d.complete = length
			}
			return length
		}
	}
	return d.addLongWord(s, pos, marked>>(63-shallowDepth))
}

func (d *dictionary) addLongWord(s *sequence, pos int, prefix uint64) int {
	node, ok := d.roots[prefix]
	if !ok {
		node = d.newNode()
		d.roots[prefix] = node
	}
	length := shallowDepth
	for pos+length < s.n {
		bit := s.at(pos+length) >> 63
		length++
		if d.children[node][bit] == 0 {
			child := d.newNode()
			d.children[node][bit] = child
			break
		}
		node = d.children[node][bit]
	}
	return length
}

func (d *dictionary) newNode() int32 {
	d.children = append(d.children, [2]int32{})
	return int32(len(d.children) - 1)
}
