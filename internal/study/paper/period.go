package paper

import (
	"math"
	"math/bits"
	"slices"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// Periods is what can be measured of the cycles under constant plaintext.
type Periods struct {
	// Quadratic holds a period in words for each key, at N=2; 0 if none was
	// found in MaxSteps. Inverse is the same for one key with that S-box.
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

// period is Brent's method. It returns 0 if it finds no cycle in maxSteps.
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

// unmix finds x from the high halves of F(x) and of x rotated as in Eq. 21b.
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
func stepsUndone(random source, sbox *wlh.SBox, trials int) (undone int) {
	inverseBox := new(wlh.SBox)
	for x, y := range sbox {
		inverseBox[y] = byte(x)
	}
	for range trials {
		key, config := random.bytes(wlh.KeySize), wlh.Config{SBox: sbox}
		o := randomOrbit(random, key, config)
		o.X[paperMaps-1] &^= 0xffff
		c, x := o.c, slices.Clone(o.X)
		o.advance()
		o.X[paperMaps-1] &^= 0xffff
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

func period(l *lab, c *Claim) error {
	random := l.source("period")
	measure := func(sbox *wlh.SBox) int {
		return randomOrbit(random, random.bytes(wlh.KeySize), wlh.Config{Maps: smallMaps, SBox: sbox}).period(l.size.periodSteps)
	}
	result := Periods{MaxSteps: l.size.periodSteps, Trials: 2 * l.size.samples}

	result.Undone = stepsUndone(random, wlh.InverseSBox(), l.size.samples) + stepsUndone(random, randomSBox(l.seed), l.size.samples)
	permutes := result.Undone == result.Trials
	c.check(!permutes, "A random map loses states, so its steps cannot be undone. With the inverse and the random S-box, a step was undone from %s of %s random states.",
		commas(result.Undone), commas(result.Trials))
	if permutes {
		const stateBits = 32*paperMaps + 16 // the ciphertext word, and all but the low half of x(N)
		c.note("So with those the update permutes %d bits, and the estimate is probably far too low: a random permutation's cycle is about 2^%d long. That is beyond measuring.",
			stateBits, stateBits-1)
	}

	var logs []float64
	for range l.size.periodKeys {
		words := measure(wlh.QuadraticSBox())
		result.Quadratic = append(result.Quadratic, words)
		if words == 0 {
			logs = append(logs, smallEstimate) // too long to measure: give the paper the benefit
		} else {
			logs = append(logs, math.Log2(float64(words)))
		}
	}
	middle := median(logs)
	c.check(middle >= smallEstimate-tolerance,
		"With the quadratic S-box cycles are short enough to measure at N=%d: a median of %s words (2^%.1f) over %d keys, where the paper's rule gives 2^%d.",
		smallMaps, commas(round(math.Exp2(middle))), middle, len(logs), smallEstimate)

	if result.Inverse = measure(wlh.InverseSBox()); result.Inverse == 0 {
		c.note("With the inverse S-box at N=%d, no cycle closed in %s steps.", smallMaps, commas(result.MaxSteps))
	} else {
		c.note("With the inverse S-box at N=%d, a cycle closed after %s.", smallMaps, text.Counted(result.Inverse, "word"))
	}
	zero := &orbit{Lattice: must(wlh.NewLattice(make([]byte, wlh.KeySize), wlh.Config{}))}
	if result.ZeroKey = zero.period(l.size.samples); result.ZeroKey > 0 {
		c.note("The zero key, started from zeros, has a period of %s.", text.Counted(result.ZeroKey, "word"))
	}
	c.summarize("quadratic S-box: 2^%.0f, not 2^%d, at N=%d", middle, smallEstimate, smallMaps)
	c.Data = result
	return nil
}
