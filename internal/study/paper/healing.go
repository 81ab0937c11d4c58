package paper

import (
	"bytes"
	"slices"

	"github.com/sssc/sssc/wlh"
)

// A Fault is the worst that one kind of damage did at one unit.
type Fault struct {
	Fault  string `json:"fault"`
	Unit   int    `json:"unit"`
	Trials int    `json:"trials"`
	Healed int    `json:"healed"`
	// MostSpoiled counts bytes from the fault to the last wrong one, where it healed.
	MostSpoiled int `json:"most_spoiled_bytes"`
}

var faults = []struct {
	name   string
	damage func(wire []byte, at int) []byte
}{
	{"a flipped bit", func(wire []byte, at int) []byte {
		wire[at] ^= 0x10
		return wire
	}},
	{"a lost word", func(wire []byte, at int) []byte { return slices.Delete(wire, at, at+4) }},
	{"a lost byte", func(wire []byte, at int) []byte { return slices.Delete(wire, at, at+1) }},
	{"a lost bit", func(wire []byte, at int) []byte {
		for i := at; i < len(wire)-1; i++ {
			wire[i] = wire[i]<<1 | wire[i+1]>>7
		}
		return wire[:len(wire)-1]
	}},
}

// healing damages an encryption of zeros, so that the plaintext is right
// wherever it is zero, however far the rest has moved.
func healing(l *lab, c *Claim) error {
	const trials = 20
	v := l.variant
	// A fault falls in the first quarter, and has the second to heal in.
	length := max(512, 8*v.ivSize())
	random := l.source("healing")
	var results []Fault
	measure := func(unit, kind int) Fault {
		result := Fault{Fault: faults[kind].name, Unit: unit, Trials: trials}
		for range trials {
			key := random.bytes(v.keySize())
			iv := random.bytes(v.ivSize())
			config := v.config()
			config.Unit = unit
			at := random.IntN(length / 4)
			wire := faults[kind].damage(apply(must(wlh.NewEncrypter(key, iv, config)), make([]byte, length)), at)
			wrongUntil := len(bytes.TrimRight(apply(must(wlh.NewDecrypter(key, iv, config)), wire), "\x00"))
			if wrongUntil < length/2 {
				result.Healed++
				result.MostSpoiled = max(result.MostSpoiled, wrongUntil-at)
			}
		}
		results = append(results, result)
		return result
	}

	healed := 0
	for kind := range faults {
		f := measure(32, kind)
		if f.Healed == trials {
			healed++
			c.check(true, "After %s the plaintext is right again within %d bytes, in %d of %d trials.", f.Fault, f.MostSpoiled, f.Healed, trials)
		} else {
			c.check(false, "After %s the plaintext is right again in %d of %d trials: the words no longer line up.", f.Fault, f.Healed, trials)
		}
	}
	lostByte, lostBit := measure(8, 2), measure(1, 3)
	c.note("This project's smaller units go further: unit 8 heals %s in %d of %d trials, and unit 1 %s in %d.",
		lostByte.Fault, lostByte.Healed, trials, lostBit.Fault, lostBit.Healed)
	c.summarize("heals %d of %d kinds of fault", healed, len(faults))
	c.Data = results
	return nil
}
