package paper

import (
	"fmt"
	"time"
)

// A size says how much each experiment measures.
type size struct {
	keys        int // attacked, for each cipher that the paper names
	variantKeys int // attacked, for each other variant of WLH
	samples     int // for each of the cheap experiments
	periodKeys  int
	periodSteps int // after which the search for a cycle gives up
	speedRound  time.Duration
	sequences   int // of 10^6 bits, for each generator of Fig. 2
}

var (
	fullSize  = size{keys: 100, variantKeys: 20, samples: 1000, periodKeys: 25, periodSteps: 1 << 25, speedRound: 50 * time.Millisecond, sequences: 1024}
	quickSize = size{keys: 5, variantKeys: 1, samples: 1000, periodKeys: 5, periodSteps: 1 << 23, speedRound: 10 * time.Millisecond, sequences: 32}
)

// A phase says when an experiment runs. The first phase and the last hold one
// experiment each.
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
	steps func(size) int    // how many steps of progress a long one reports
	cut   func(size) string // what a smaller size leaves out, if anything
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
	steps:     func(s size) int { return 3 * s.keys },
	cut:       func(s size) string { return fmt.Sprintf("%d keys for each model, not %d", s.keys, fullSize.keys) },
}, {
	id: "model-forms", title: "The models' two forms agree", source: "Eq. 1, 5, 9",
	statement: "Each model's canonical form is its operational form, written another way.",
	run:       modelForms,
}, {
	id: "equations", title: "Eq. 7 decides Model 2", source: "Eq. 7, 8",
	statement: "Windows with one or two ones give N(N+1)/2 independent equations, which for N ≥ 3 is enough for the 2N unknowns.",
	run:       equationCount,
}, {
	id: "diffusion", title: "Every bit reaches every bit", source: "Condition (i)",
	statement: "A change of any ciphertext bit that the keystream depends on can change any bit of the keystream word.",
	run:       diffusion,
}, {
	id: "irreducible", title: "The key is irreducible", source: "Condition (ii)",
	statement: "No part of the key can be solved for without the rest.",
	run:       irreducibility,
}, {
	id: "sync", title: "Synchronizes in 2N steps", source: "Eq. 18",
	statement: "From any state, the decoder agrees with the encoder after 2N steps.",
	run:       synchronization,
}, {
	id: "period", title: "Period about 2^96", source: "Eq. 19c",
	statement: "The average period is about 2^96: that of a random map, the square root of the number of states.",
	run:       period,
	cut: func(s size) string {
		return fmt.Sprintf("%d keys, not %d, each for up to %s steps, not %s",
			s.periodKeys, fullSize.periodKeys, commas(s.periodSteps), commas(fullSize.periodSteps))
	},
}, {
	id: "sboxes", title: "Three usable S-boxes", source: "Eq. 22b-d",
	statement: "The S-box may be a quadratic congruence, the inverse in GF(2^8), or a random permutation.",
	run:       sboxLeaks,
}, {
	id: "canonical", title: "Canonical form is exact", source: "Eq. 23-25",
	statement: "The product of operators in Eq. 25 gives the same keystream as the lattice of Eq. 21.",
	run:       canonicalForm,
}, {
	id: "security", title: "As secure as AES", source: "Section IV",
	statement: "No attack is likely to beat trying every key. N=6 with a 128-bit key is about as secure as AES, and N=4 with a 64-bit key may be more so than DES.",
	run:       security,
	steps:     func(s size) int { return 2*s.keys + 3*s.variantKeys },
	cut: func(s size) string {
		return fmt.Sprintf("%d keys for each of the paper's sizes, not %d, and %d for each variant, not %d", s.keys, fullSize.keys, s.variantKeys, fullSize.variantKeys)
	},
}, {
	id: "speed", title: "As fast as AES", source: "Section IV",
	statement: "With N=6 the cipher is about as fast as AES-128.",
	run:       speed, phase: onAQuietMachine,
	cut: func(s size) string { return fmt.Sprintf("rounds of %v, not %v", s.speedRound, fullSize.speedRound) },
}, {
	id: Figure2Claim, title: "Passes NIST's 16 tests", source: "Fig. 2",
	statement: "Over 1,024 sequences the keystream passes all 16 tests of NIST's suite: 42 passing proportions within Eq. 26, and 42 values of χ² under 21.666.",
	run:       randomness, phase: onEveryCore,
	steps: func(s size) int { return generatorCount * s.sequences },
	cut: func(s size) string {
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
