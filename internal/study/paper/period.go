package paper

import (
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// Periods is what can be measured of the cycles under constant plaintext.
type Periods struct {
	// Quadratic holds a period in words for each key, at N=2 with the quadratic
	// S-box, or with a chosen one that is no permutation. It is 0 if none was
	// found in MaxSteps. Inverse is the same for one key with the inverse S-box,
	// or with a chosen permutation.
	Quadratic []int `json:"quadratic_n2"`
	Inverse   int   `json:"inverse_n2"`
	MaxSteps  int   `json:"max_steps"`
	// Undone counts the random states, of Trials, from which a step was undone.
	Undone  int `json:"steps_undone"`
	Trials  int `json:"trials"`
	ZeroKey int `json:"zero_key"`
}

// An orbit is an encrypter of zeros: its ciphertext is its keystream.
type orbit struct {
	*wlh.Lattice
	c uint32
}

func (o *orbit) advance() { o.c = o.Step(o.c) }

func randomOrbit(random source, key []byte, config wlh.Config) *orbit {
	o := &orbit{must(wlh.NewLattice(key, config)), random.Uint32()}
	copy(o.X, random.words(len(o.X)))
	return o
}

// period finds the length of the orbit's cycle by Brent's method. It returns 0 if
// it finds no cycle in maxSteps.
func (o *orbit) period(maxSteps int) int {
	markC := o.c
	markX := slices.Clone(o.X)
	markedAt := 0
	for step := 1; step <= maxSteps; step++ {
		o.advance()
		if o.c == markC && slices.Equal(o.X, markX) {
			return step - markedAt
		}
		if step&(step-1) == 0 {
			markC, markedAt = o.c, step
			copy(markX, o.X)
		}
	}
	return 0
}

// unmix finds x from a word that holds the high half of F(x), and then the high
// half of x rotated as in Eq. 21b.
var unmix, _ = gf.Invert(func(x uint32) uint32 { return wlh.F(x)&^0xffff | bits.RotateLeft32(x, 5)>>16 })

// stepBack undoes advance, for an S-box whose inverse is inverseBox, and expanded key
// a. It neither reads nor restores the low half of x(N), on which nothing depends.
func (o *orbit) stepBack(a []uint32, inverseBox *wlh.SBox) {
	x, n := o.X, len(o.X)
	mixed := inverseBox.E(o.c^a[n+1]) ^ a[n] // x(N) ^ rotl(the old x(N-1), 5)
	below := unmix((inverseBox.E(x[n-1])^a[n-1])&^0xffff | (mixed^x[n-1])>>16)
	whole := mixed ^ bits.RotateLeft32(below, 5)
	x[n-1] = (inverseBox.E(whole) ^ a[n-1] ^ wlh.F(below)) << 16
	for i := n - 2; i >= 0; i-- {
		x[i], below = below, unF(inverseBox.E(x[i])^a[i]^wlh.G(below))
	}
	o.c = below
}

// stepsUndone counts the random states that a step and a step back lead back to.
func stepsUndone(random source, v Variant, sbox *wlh.SBox, trials int) (undone int) {
	inverseBox := inverseOf(sbox)
	for range trials {
		key, config := random.bytes(v.keySize()), v.with(sbox)
		o := randomOrbit(random, key, config)
		o.X[v.Maps-1] &^= 0xffff
		c, x := o.c, slices.Clone(o.X)
		o.advance()
		o.X[v.Maps-1] &^= 0xffff
		o.stepBack(must(wlh.ExpandKey(key, config)), inverseBox)
		if o.c == c && slices.Equal(o.X, x) {
			undone++
		}
	}
	return undone
}

const (
	smallMaps     = 2
	smallEstimate = 16 * smallMaps // log2 of the paper's period: half the state's bits
	tolerance     = 4              // "about" is within a factor of 2^4
)

// period judges the paper's estimate, which can miss in two opposite ways. An
// S-box that is a permutation makes the update a permutation too, whose cycles
// are far longer than a random map's. Any other makes states merge.
func period(l *lab, c *Claim) error {
	random := l.source("period")
	result := Periods{Quadratic: []int{}, MaxSteps: l.size.periodSteps}
	var permutations, others []namedSBox
	for _, sbox := range l.variant.sboxes(l.seed) {
		if sbox.table.IsPermutation() {
			permutations = append(permutations, sbox)
		} else {
			others = append(others, sbox)
		}
	}

	var summaries []string
	if len(permutations) > 0 {
		summaries = append(summaries, result.judgeByUndoing(l, c, random, permutations))
	}
	for _, sbox := range others {
		summaries = append(summaries, result.judgeByMeasuring(l, c, random, sbox))
	}
	c.summarize("%s", strings.Join(summaries, "; "))

	if len(permutations) > 0 {
		sbox := permutations[0]
		result.Inverse = l.smallPeriod(random, sbox.table)
		if result.Inverse == 0 {
			c.note("With the %s S-box at N=%d, no cycle closed in %s steps.", sbox.name, smallMaps, commas(result.MaxSteps))
		} else {
			c.note("With the %s S-box at N=%d, a cycle closed after only %s.", sbox.name, smallMaps, text.Counted(result.Inverse, "word"))
		}
	}
	zero := &orbit{Lattice: must(wlh.NewLattice(make([]byte, l.variant.keySize()), l.variant.config()))}
	result.ZeroKey = zero.period(l.size.samples)
	if result.ZeroKey > 0 {
		c.note("The zero key, started from zeros, has a period of %s.", text.Counted(result.ZeroKey, "word"))
	}
	c.Data = result
	return nil
}

// smallPeriod measures the period of a random key at N=2, the only size at which
// cycles can be walked. It returns 0 if it finds none.
func (l *lab) smallPeriod(random source, sbox *wlh.SBox) int {
	key := random.bytes(4 * min(l.variant.KeyWords, smallMaps+2))
	return randomOrbit(random, key, wlh.Config{Maps: smallMaps, SBox: sbox}).period(l.size.periodSteps)
}

// judgeByUndoing is for S-boxes that are permutations. It returns a summary.
func (p *Periods) judgeByUndoing(l *lab, c *Claim, random source, sboxes []namedSBox) string {
	var names []string
	for _, sbox := range sboxes {
		names = append(names, sbox.name)
		p.Trials += l.size.samples
		p.Undone += stepsUndone(random, l.variant, sbox.table, l.size.samples)
	}
	which := strings.Join(names, " or the ")
	if p.Undone < p.Trials {
		c.check(true, "With the %s S-box a step was undone from only %s of %s random states, so the update may lose states, as a random map does.",
			which, commas(p.Undone), commas(p.Trials))
		return "loses states (" + names[0] + " S-box)"
	}
	stateBits := 32*l.variant.Maps + 16 // the ciphertext word, and all but the low half of x(N)
	c.check(false, "With the %s S-box the period is probably far longer than the paper's 2^%d. A random map loses states, but here a step was undone from %s of %s random states. "+
		"So the update permutes %d bits, and a random permutation's cycle is about 2^%d long. That is inferred, for no such cycle can be measured.",
		which, 16*l.variant.Maps, commas(p.Undone), commas(p.Trials), stateBits, stateBits-1)
	return "probably far longer (" + names[0] + " S-box)"
}

// judgeByMeasuring is for an S-box that is no permutation. It returns a summary.
func (p *Periods) judgeByMeasuring(l *lab, c *Claim, random source, sbox namedSBox) string {
	var logs []float64
	for range l.size.periodKeys {
		words := l.smallPeriod(random, sbox.table)
		p.Quadratic = append(p.Quadratic, words)
		if words == 0 {
			logs = append(logs, smallEstimate) // It is too long to measure, so give the paper the benefit.
		} else {
			logs = append(logs, math.Log2(float64(words)))
		}
	}
	middle := median(logs)
	if middle >= smallEstimate-tolerance {
		c.note("With the %s S-box at N=%d, most of %d keys closed no cycle in %s steps. That is too few steps to test the paper's rule, 2^%d.",
			sbox.name, smallMaps, len(logs), commas(p.MaxSteps), smallEstimate)
		return "too long to measure (" + sbox.name + ")"
	}
	c.check(false, "With the %s S-box the period is far shorter than the paper's rule gives. At N=%d, where cycles can be measured, the median of %d keys is %s words (2^%.1f), against 2^%d.",
		sbox.name, smallMaps, len(logs), commas(round(math.Exp2(middle))), middle, smallEstimate)
	return "far shorter (" + sbox.name + ")"
}
