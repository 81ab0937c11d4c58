package paper

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

// Convergence follows two lattices that start in random states and are fed the
// same ciphertext. Index t of each list is the position after t steps.
type Convergence struct {
	Maps   int `json:"maps"`
	Trials int `json:"trials"`
	// States[i][t] counts the trials in which map i+1 agrees.
	States [][]int `json:"map_agrees"`
	// Keystream[t] counts those in which the keystream word does.
	Keystream []int `json:"keystream_agrees"`
}

func converge(random source, v Variant, trials int) Convergence {
	maps := v.Maps
	steps := 2*maps + 3
	result := Convergence{Maps: maps, Trials: trials, States: make([][]int, maps), Keystream: make([]int, steps)}
	for i := range result.States {
		result.States[i] = make([]int, steps)
	}
	for range trials {
		key, config := random.bytes(v.keySize()), v.config()
		encoder, decoder := must(wlh.NewLattice(key, config)), must(wlh.NewLattice(key, config))
		copy(encoder.X, random.words(maps))
		copy(decoder.X, random.words(maps))
		for t := range steps {
			c := random.Uint32()
			if t > 0 && encoder.Step(c) == decoder.Step(c) {
				result.Keystream[t]++
			}
			for i := range maps {
				if encoder.X[i] == decoder.X[i] {
					result.States[i][t]++
				}
			}
		}
	}
	return result
}

// settled returns the first step from which all trials agree, given one of the
// lists of counts. If they never do, it returns the length of the list.
func (c Convergence) settled(counts []int) int {
	t := len(counts)
	for t > 0 && counts[t-1] == c.Trials {
		t--
	}
	return t
}

// time returns the steps after which every map, and the keystream, agree.
func (c Convergence) time() int {
	times := []int{c.settled(c.Keystream)}
	for _, counts := range c.States {
		times = append(times, c.settled(counts))
	}
	return slices.Max(times)
}

func synchronization(l *lab, c *Claim) error {
	random := l.source("sync")
	result := converge(random, l.variant, l.size.samples)
	n := l.variant.Maps
	var order []string
	for _, counts := range result.States {
		order = append(order, fmt.Sprint(result.settled(counts)))
	}
	c.check(result.time() <= 2*n,
		"From random states, maps 1 to %d fall into step after %s steps. The keystream word agrees in %s of %s trials after %d steps, and in %s after %d.",
		n, strings.Join(order, ", "), commas(result.Keystream[2*n]), commas(result.Trials), 2*n,
		commas(result.Keystream[2*n-1]), 2*n-1)

	const sizes = wlh.MaxMaps - wlh.MinMaps + 1
	var exact, late int
	for maps := wlh.MinMaps; maps <= wlh.MaxMaps; maps++ {
		other := l.variant
		other.Maps = maps
		other.KeyWords = min(other.KeyWords, maps+2)
		steps := converge(random, other, l.size.samples).time()
		if steps == 2*maps {
			exact++
		}
		if steps > 2*maps {
			late++
		}
	}
	finding := fmt.Sprintf("It takes exactly 2N steps at %d of the %d sizes from N=%d to %d.", exact, sizes, wlh.MinMaps, wlh.MaxMaps)
	if exact < sizes {
		finding += fmt.Sprintf(" It takes fewer at %d, and more at %d.", sizes-exact-late, late)
	}
	c.check(late == 0, "%s", finding)
	c.summarize("%s at N=%d", text.Counted(result.time(), "step"), n)
	c.Data = result
	return nil
}
