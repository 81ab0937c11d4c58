package paper

import (
	"bytes"

	"github.com/sssc/sssc/attack"
	"github.com/sssc/sssc/wlh"
)

// A contender is one cipher that the security claim attacks.
type contender struct {
	name   string
	target attack.Target
	keys   int
	// judged says that it counts toward the verdict. The others are notes.
	judged bool
}

// contenders returns the chosen variant at each unit. For the paper's cipher, it
// returns both of the paper's sizes, and the changes that one might hope would help.
func contenders(s size, v Variant, seed uint64) []contender {
	target := func(maps, keyWords, unit int, sbox *wlh.SBox) attack.Target {
		return attack.Target{Config: wlh.Config{Maps: maps, Unit: unit, SBox: sbox}, KeyWords: keyWords}
	}
	if v.Chosen() {
		return []contender{
			{v.String(), target(v.Maps, v.KeyWords, 32, v.SBox), s.keys, true},
			{"The same at unit 8", target(v.Maps, v.KeyWords, 8, v.SBox), s.variantKeys, false},
			{"The same at unit 1", target(v.Maps, v.KeyWords, 1, v.SBox), s.variantKeys, false},
		}
	}
	return []contender{
		{"N=6, 128-bit key", target(6, 4, 32, nil), s.keys, true},
		{"N=4, 64-bit key", target(4, 2, 32, nil), s.keys, true},
		{"N=6 with a random S-box", target(6, 4, 32, randomSBox(seed)), s.variantKeys, false},
		{"N=6 at unit 8", target(6, 4, 8, nil), s.variantKeys, false},
		{"N=6 at unit 1", target(6, 4, 1, nil), s.variantKeys, false},
		{"N=6 with its longest key, 256 bits", target(6, 8, 32, nil), s.keys, false},
		{"N=4 with its longest key, 192 bits", target(4, 6, 32, nil), s.keys, false},
		{"N=6, 256-bit key, at unit 8", target(6, 8, 8, nil), s.variantKeys, false},
		{"N=6, 256-bit key, at unit 1", target(6, 8, 1, nil), s.variantKeys, false},
	}
}

func securitySteps(s size, v Variant) (steps int) {
	for _, c := range contenders(s, v, 0) {
		steps += c.keys
	}
	return steps
}

func security(l *lab, c *Claim) error {
	var results []Attacked
	for _, contender := range contenders(l.size, l.variant, l.seed) {
		result, err := l.attack(contender.name, WLH(contender.target), contender.keys)
		if err != nil {
			return err
		}
		// A recovered key refutes the claim, but one attack's failure proves nothing.
		if contender.judged && result.Recovered > 0 {
			c.check(false, "%v The median took %s operations and %.0f ms, and the slowest %.0f ms.",
				result, commas(result.MedianOperations), 1000*result.MedianSeconds, 1000*result.MostSeconds)
		} else {
			c.note("%v", result)
		}
		results = append(results, result)
	}
	c.note("An IV that is used twice gives two different messages the same first %d bytes of keystream.", repeatedKeystream(l.source("reused IV"), l.variant))
	first := results[0]
	c.summarize("%d of %d keys, from %s chosen bytes", first.Recovered, first.Trials, commas(first.MedianBytes))
	if judge(c.Findings) == DoesNotApply {
		c.doesNotApply("This attack found no key, which is no evidence for the claim. An S-box that is nearly affine hides the key from it, and is weak in other ways.")
	}
	c.Data = results
	return nil
}

// repeatedKeystream returns the bytes of whole words that two messages with
// nothing in common get alike, under one key and IV.
func repeatedKeystream(random source, v Variant) (same int) {
	key, iv := random.bytes(v.keySize()), random.bytes(v.ivSize())
	ofZeros := apply(must(wlh.NewEncrypter(key, iv, v.config())), make([]byte, 256))
	ofOnes := apply(must(wlh.NewEncrypter(key, iv, v.config())), bytes.Repeat([]byte{0xff}, 256))
	for same < len(ofZeros) && ofZeros[same] == ^ofOnes[same] {
		same++
	}
	return same &^ 3
}
