package nist

import (
	"crypto/rand"
	"flag"
	"fmt"
	"io"
	"testing"
)

var (
	poolFlag    = flag.Int("pool", 0, "measure false alarms on this many `thousand` sequences from each generator")
	bitsFlag    = flag.Int("bits", DefaultBits, "the length of those sequences")
	editionFlag = flag.String("edition", string(Edition2010), "the edition to measure")
)

// part returns the report that some of r's sequences would have had alone.
func (r *Report) part(first, sequences int) *Report {
	part := &Report{Edition: r.Edition, Parameters: r.Parameters, Bits: r.Bits, Sequences: sequences}
	for _, row := range r.Results {
		part.Results = append(part.Results, Result{Test: row.Test, PValues: row.PValues[first:][:sequences]})
	}
	part.analyze()
	return part
}

type alarmCount struct{ sequences, alarms, trials int }

func (c alarmCount) String() string { return fmt.Sprintf("%d: %d/%d", c.sequences, c.alarms, c.trials) }

// TestFalseAlarms cuts each generator's pool into disjoint trials, once for each
// size of trial.
func TestFalseAlarms(t *testing.T) {
	if *poolFlag == 0 {
		t.Skip("a long measurement; ask for it with -pool")
	}
	const batch = 1000
	generators := []struct {
		name   string
		bits   io.Reader
		counts [4]alarmCount
	}{{name: "AES-CTR", bits: aesCTR(200)}, {name: "crypto/rand", bits: rand.Reader}}

	for range *poolFlag {
		for i := range generators {
			g := &generators[i]
			pool := mustRun(t, g.bits, Config{Bits: *bitsFlag, Sequences: batch, Edition: Edition(*editionFlag)})
			for k, sequences := range []int{1, 10, 100, batch} {
				c := &g.counts[k]
				c.sequences = sequences
				for first := 0; first < batch; first += sequences {
					c.trials++
					if !pool.part(first, sequences).Verdict.Pass {
						c.alarms++
					}
				}
			}
			t.Log(g.name, g.counts)
		}
	}
	for _, g := range generators {
		for _, c := range g.counts {
			promised := len((&Report{Parameters: defaultParameters, Bits: *bitsFlag, Sequences: c.sequences}).warnings()) == 0
			if promised && binomialTail(c.alarms, c.trials, 0.01) < 0.01 {
				t.Errorf("%s, %v: too many for a rate of 1%%", g.name, c)
			}
		}
	}
}
