package paper

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/sssc/sssc/internal/gf"
	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/models"
)

// An Attacked cipher is a name with the sum of the attacks on it.
type Attacked struct {
	Cipher string `json:"cipher"`
	Tally
}

func (l *lab) attack(name string, victim Victim, keys int) (Attacked, error) {
	tally, err := victim.Trials(l.ctx, l.source(name).Uint64(), keys, func() { l.progress(1) })
	tally.Results = nil
	return Attacked{name, tally}, err
}

func (a Attacked) String() string {
	sentence := fmt.Sprintf("%s: %d of %s recovered, from a median of %s chosen bytes in %d queries.",
		a.Cipher, a.Recovered, text.Counted(a.Trials, "key"), commas(a.MedianBytes), a.MedianQueries)
	if a.Exact < a.Recovered {
		sentence += fmt.Sprintf(" For %d, the key found is an equivalent: not the hidden one, but one that decrypts alike.", a.Recovered-a.Exact)
	}
	return sentence
}

func modelsFall(l *lab, c *Claim) error {
	var results []Attacked
	recovered := 0
	for i, victim := range []Victim{Model1(4), Model2(4), Model3()} {
		result, err := l.attack(fmt.Sprint("Model ", i+1), victim, l.size.keys)
		if err != nil {
			return err
		}
		c.check(result.Recovered == result.Trials, "%v", result)
		results, recovered = append(results, result), recovered+result.Recovered
	}
	c.summarize("%d of %d keys recovered", recovered, len(results)*l.size.keys)
	c.Data = results
	return nil
}

// A Lag is how far a model's machine trails its canonical form as printed.
type Lag struct {
	Cipher string `json:"cipher"`
	// Steps is -1 if no delay makes the two agree.
	Steps int `json:"lag_steps"`
}

func modelForms(l *lab, c *Claim) error {
	random := l.source("model-forms")
	var results []Lag
	agree := 0
	for i, keySize := range []int{16, models.Model2KeySize, models.Model3KeySize} {
		model := must(models.NewMachine(random.bytes(keySize), models.Config{Model: i + 1}))
		result := Lag{fmt.Sprint("Model ", i+1), lag(model, random.words(8*model.IVSize()+l.size.samples))}
		switch {
		case result.Steps == 0:
			agree++
			c.check(true, "%s: the two forms agree on %s steps.", result.Cipher, commas(l.size.samples))
		case result.Steps > 0:
			c.check(false, "%s: the operational form gives the canonical form's keystream %d steps late, one for each level of registers.", result.Cipher, result.Steps)
		default:
			c.check(false, "%s: the two forms differ, at any delay.", result.Cipher)
		}
		results = append(results, result)
	}
	c.summarize("%d of %d agree as printed", agree, len(results))
	c.Data = results
	return nil
}

// lag drives a model's machine with units, and returns the delay at which the
// printed canonical form gives the same keystream, or -1.
func lag(model *models.Machine, units []uint32) int {
	const longest = 8
	keystream := make([]uint32, len(units)) // keystream[n] follows units[n]
	for n, unit := range units {
		keystream[n] = model.Step(unit)
	}
	for delay := range longest {
		n := 8*model.IVSize() + longest
		for n < len(units) && keystream[n] == printedForm(model, units[:n+1-delay]) {
			n++
		}
		if n == len(units) {
			return delay
		}
	}
	return -1
}

// printedForm is Eq. 1c, 5b or 9b, which all begin at c_{n-1}, the last of history.
func printedForm(model *models.Machine, history []uint32) uint32 {
	window := make([]byte, model.IVSize())
	if model.Unit() == 32 {
		for i, word := range history[len(history)-len(window)/4:] {
			binary.BigEndian.PutUint32(window[4*i:], word)
		}
		return model.Canonical(window)
	}
	// Canonical applies Eq. 9b to the first 125 bits of its window.
	for i, bit := range history[len(history)-125:] {
		window[i/8] |= byte(bit&1) << (7 - i%8)
	}
	return model.Canonical(window)
}

// A Rank is what Eq. 7's equations are worth at one N.
type Rank struct {
	N         int `json:"n"`
	Equations int `json:"equations"`
	Unknowns  int `json:"unknowns"`
	// Rank is how many of the equations are independent when Q is a plain sum.
	Rank int `json:"rank"`
	// Of Keys attacked under our own Q, Recovered were found, and Decided were
	// found from Eq. 7's windows alone.
	Keys      int `json:"keys"`
	Recovered int `json:"keys_recovered"`
	Decided   int `json:"keys_decided"`
}

// linearRank writes each equation as the set of unknowns that it sums: φ_i is
// bit i, and ψ_i bit n+i.
func linearRank(n int) Rank {
	var equations []uint32
	for i := range n {
		for j := range i + 1 {
			ones := uint32(1<<i | 1<<j)
			equations = append(equations, (1<<n-1)&^ones|ones<<n)
		}
	}
	return Rank{N: n, Equations: len(equations), Unknowns: 2 * n, Rank: gf.NewSpan(equations).Rank()}
}

// measureEquations attacks some keys of n words.
func (l *lab) measureEquations(n int) (Rank, error) {
	result := linearRank(n)
	seed := newSource(l.seed, "equations", n).Uint64()
	tally, err := Model2(n).Trials(l.ctx, seed, l.size.variantKeys, func() {})
	result.Keys = tally.Trials
	result.Recovered = tally.Recovered
	for _, trial := range tally.Results {
		// One query more than Eq. 7's is the check on fresh data.
		if trial.Recovered && trial.Queries == result.Equations+1 {
			result.Decided++
		}
	}
	return result, err
}

func equationCount(l *lab, c *Claim) error {
	const least, most = 3, 16
	var ranks []Rank
	var decided, undecided []string
	var keys, recovered, short int
	for n := least; n <= most; n++ {
		r, err := l.measureEquations(n)
		if err != nil {
			return err
		}
		ranks = append(ranks, r)
		if r.Decided == r.Keys {
			decided = append(decided, fmt.Sprint(n))
		} else {
			undecided = append(undecided, fmt.Sprint(n))
			keys += r.Keys
			recovered += r.Recovered
		}
		if r.Rank < r.Unknowns {
			short++
		}
	}

	if len(decided) > 0 {
		c.check(true, "With our Q, a sum of products, they decide the key at N = %s, in a test of %s at each.",
			strings.Join(decided, ", "), text.Counted(l.size.variantKeys, "key"))
	}
	if len(undecided) > 0 {
		c.check(false, "At N = %s they leave the key open. One more query settles it: %d of %d recovered.",
			strings.Join(undecided, ", "), recovered, keys)
	}
	four := linearRank(4)
	c.check(short == 0, "With a Q that only XORs its inputs, %d of the %d equations at N=4 are independent, for %d unknowns. There are too few at %d of the %d sizes from N=%d to %d.",
		four.Rank, four.Equations, four.Unknowns, short, len(ranks), least, most)
	c.summarize("at %d of %d sizes with our Q, and %d with a linear one", len(decided), len(ranks), len(ranks)-short)
	c.Data = ranks
	return nil
}
