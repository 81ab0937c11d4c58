package paper

import (
	"fmt"
	"time"

	"github.com/sssc/sssc/internal/text"
)

// A size says how much each experiment measures.
type size struct {
	keys        int // attacked, for each cipher that the paper names
	variantKeys int // attacked, for each other variant of WLH
	samples     int // for each of the cheap experiments
	periodKeys  int
	periodSteps int // after which the search for a cycle gives up
	freeKeyBits int // in which the keystream's degree is measured
	speedRound  time.Duration
	sequences   int // of 10^6 bits, for each generator of Fig. 2
}

var (
	fullSize  = size{keys: 100, variantKeys: 20, samples: 1000, periodKeys: 25, periodSteps: 1 << 25, freeKeyBits: 18, speedRound: 50 * time.Millisecond, sequences: 1024}
	quickSize = size{keys: 5, variantKeys: 1, samples: 1000, periodKeys: 5, periodSteps: 1 << 23, freeKeyBits: 12, speedRound: 10 * time.Millisecond, sequences: 32}
)

// A phase says when an experiment runs. Timing needs a quiet machine, so it
// comes first and alone. Most experiments then run side by side. The one that
// uses every core by itself comes last.
type phase int

const (
	sideBySide phase = iota
	onAQuietMachine
	onEveryCore
)

type experiment struct {
	id, title, source, statement string

	run   func(*lab, *Claim) error
	phase phase
	skip  func(Variant) string       // why the claim does not apply, if it does not
	steps func(size, Variant) int    // how many steps of progress a long one reports
	cut   func(size, Variant) string // what a smaller size leaves out, if anything
}

// reasonToSkip says why the claim does not apply to a variant, or is empty.
func (e experiment) reasonToSkip(v Variant) string {
	if e.skip == nil {
		return ""
	}
	return e.skip(v)
}

// stepCount is the progress that the experiment reports, with one step for its end.
func (e experiment) stepCount(s size, v Variant) int {
	if e.steps == nil || e.reasonToSkip(v) != "" {
		return 1
	}
	return 1 + e.steps(s, v)
}

// experiments is in the order of the paper.
var experiments = []experiment{{
	id: "healing", title: "Heals any disturbance", source: "Section I",
	statement: "The ciphertext brings the receiver back into step after any passing disturbance of the machines or the channel.",
	run:       healing,
}, {
	id: "hardware", title: "Suits hardware", source: "Section I",
	statement: "Built from integer operations alone, the cipher suits hardware as well as software.",
	run:       hardwareFit,
}, {
	id: "models", title: "Models 1 to 3 fall", source: "Section II",
	statement: "Each of the three conventional models gives up its key to chosen ciphertext.",
	run:       modelsFall,
	skip:      aboutTheModels,
	steps:     func(s size, _ Variant) int { return 3 * s.keys },
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("%d keys for each model, not %d", s.keys, fullSize.keys)
	},
}, {
	id: "model-forms", title: "The models' two forms agree", source: "Eq. 1, 5, 9",
	statement: "Each model's canonical form is its operational form, written another way.",
	run:       modelForms,
	skip:      aboutTheModels,
}, {
	id: "equations", title: "Eq. 7 decides Model 2", source: "Eq. 7, 8",
	statement: "Windows with one or two ones give N(N+1)/2 independent equations, which for N ≥ 3 is enough for the 2N unknowns.",
	run:       equationCount,
	skip:      aboutTheModels,
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("%s for each N, not %d", text.Counted(s.variantKeys, "key"), fullSize.variantKeys)
	},
}, {
	id: "diffusion", title: "Every bit reaches every bit", source: "Condition (i)",
	statement: "A change of any ciphertext bit that the keystream depends on can change any bit of the keystream word.",
	run:       diffusion,
}, {
	id: "irreducible", title: "The key is irreducible", source: "Condition (ii)",
	statement: "No part of the key can be solved for without the rest.",
	run:       irreducibility,
	skip:      onlyWithAPermutation,
}, {
	id: "sync", title: "Synchronizes in 2N steps", source: "Eq. 18",
	statement: "From any state, the decoder agrees with the encoder after 2N steps.",
	run:       synchronization,
}, {
	id: "period", title: "Period like a random map's", source: "Eq. 19c",
	statement: "The average period is that of a random map, the square root of the number of states: about 2^96 at N=6.",
	run:       period,
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("%d keys, not %d, each for up to %s steps, not %s",
			s.periodKeys, fullSize.periodKeys, commas(s.periodSteps), commas(fullSize.periodSteps))
	},
}, {
	id: "sboxes", title: "The S-boxes are usable", source: "Eq. 22b-d",
	statement: "The S-box may be a quadratic congruence, the inverse in GF(2^8), or a random permutation.",
	run:       sboxLeaks,
}, {
	id: "canonical", title: "Canonical form is exact", source: "Eq. 23-25",
	statement: "The product of operators in Eq. 25 gives the same keystream as the lattice of Eq. 21.",
	run:       canonicalForm,
}, {
	id: "algebra", title: "Too complex to solve", source: "Section IV",
	statement: "Even with the quadratic S-box, the keystream holds powers of the key up to 2^13 at N=6, so solving for the key costs no less than trying every one.",
	run:       algebra,
	skip:      onlyWithTheQuadraticSBox,
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("degrees in %d key bits, not %d, and %d keys, not %d", s.freeKeyBits, fullSize.freeKeyBits, s.keys, fullSize.keys)
	},
}, {
	id: "security", title: "As secure as AES", source: "Section IV",
	statement: "No attack is likely to beat trying every key. N=6 with a 128-bit key is about as secure as AES, and N=4 with a 64-bit key may be more so than DES.",
	run:       security,
	skip:      onlyWithAPermutation,
	steps:     securitySteps,
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("%d keys for each main size, not %d, and %d for each other variant, not %d", s.keys, fullSize.keys, s.variantKeys, fullSize.variantKeys)
	},
}, {
	id: "speed", title: "As fast as AES", source: "Section IV",
	statement: "With N=6 the cipher is about as fast as AES-128.",
	run:       speed, phase: onAQuietMachine,
	skip: onlyAtSixMaps,
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("rounds of %v, not %v", s.speedRound, fullSize.speedRound)
	},
}, {
	id: Figure2Claim, title: "Passes NIST's 16 tests", source: "Fig. 2",
	statement: "Over 1,024 sequences the keystream passes all 16 tests of NIST's suite: 42 passing proportions within Eq. 26, and 42 values of χ² under 21.666.",
	run:       randomness, phase: onEveryCore,
	steps: func(s size, v Variant) int { return generatorCount(v) * s.sequences },
	cut: func(s size, _ Variant) string {
		return fmt.Sprintf("%d sequences for each generator, not %s, so only gross flaws show", s.sequences, commas(fullSize.sequences))
	},
}}

// IDs returns the names of the claims.
func IDs() []string {
	ids := make([]string, len(experiments))
	for i, e := range experiments {
		ids[i] = e.id
	}
	return ids
}
