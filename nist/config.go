package nist

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/text"
)

const (
	MinBits     = 100         // the shortest sequence
	MaxBits     = 100_000_000 // the longest sequence
	DefaultBits = 1_000_000   // the length that the specification recommends

	MaxSequences = 100_000 // the most sequences in one run
	DefaultLimit = 1024    // where a run stops if it is not told how many sequences to test

	// Alpha is the significance level: a sequence passes a row if its P-value is at least Alpha.
	Alpha = 0.01
)

// An Edition selects the constants of the tests.
type Edition string

const (
	// Edition2010 is revision 1a, as NIST's program sts-2.1.2 computes it.
	Edition2010 Edition = "2010"
	// Edition2001 has the older threshold and variance in the DFT test, and adds [LempelZiv].
	Edition2001 Edition = "2001"
	// EditionCorrected is Edition2010 with exact class probabilities in the
	// overlapping template and linear complexity tests.
	EditionCorrected Edition = "corrected"
)

// A Test names one test of the suite.
type Test string

// The tests, in the order of a report.
const (
	Frequency               Test = "frequency"
	BlockFrequency          Test = "block-frequency"
	CumulativeSums          Test = "cumulative-sums"
	Runs                    Test = "runs"
	LongestRun              Test = "longest-run"
	Rank                    Test = "rank"
	DFT                     Test = "dft"
	NonOverlappingTemplate  Test = "non-overlapping-template"
	OverlappingTemplate     Test = "overlapping-template"
	Universal               Test = "universal"
	ApproximateEntropy      Test = "approximate-entropy"
	RandomExcursions        Test = "random-excursions"
	RandomExcursionsVariant Test = "random-excursions-variant"
	Serial                  Test = "serial"
	LinearComplexity        Test = "linear-complexity"
	LempelZiv               Test = "lempel-ziv" // in Edition2001 only
)

// Tests returns the tests of the edition, in the order of a report.
func (e Edition) Tests() []Test {
	var tests []Test
	for _, entry := range catalogue {
		if entry.test != LempelZiv || e == Edition2001 {
			tests = append(tests, entry.test)
		}
	}
	return tests
}

// A Config sets up a run. The zero value is the 2010 edition with NIST's defaults.
type Config struct {
	// Bits is the length of a sequence, from MinBits to MaxBits. Zero means
	// DefaultBits, or the whole input if that is shorter and Sequences is zero.
	Bits int
	// Sequences is how many sequences to test, up to MaxSequences. Zero means as
	// many as the input holds, up to Limit.
	Sequences int
	// Limit ends a run whose Sequences is zero. Zero means DefaultLimit.
	Limit int

	Edition    Edition // empty means Edition2010
	Tests      []Test  // empty means all of the edition
	Parameters Parameters

	// Workers is the most goroutines to use. Zero means one for each core.
	// Fewer are used if together they would take over 2 GiB.
	Workers int
	// Progress, if set, is told how many sequences are done. Calls do not overlap.
	Progress func(done int)
}

// Parameters are the lengths, in bits, that the specification leaves to the
// user. Zero means the default.
type Parameters struct {
	BlockFrequency         int // the block, M: from 20; default 128
	NonOverlappingTemplate int // the templates, m: 2 to 12; default 9
	OverlappingTemplate    int // the run of ones, m: 7 to 12; default 9
	ApproximateEntropy     int // the pattern, m: 1 to 20; default 10
	Serial                 int // the pattern, m: 2 to 24; default 16
	LinearComplexity       int // the block, M: 500 to 5,000; default 500
}

var defaultParameters = Parameters{
	BlockFrequency: 128, NonOverlappingTemplate: 9, OverlappingTemplate: 9, ApproximateEntropy: 10, Serial: 16, LinearComplexity: 500,
}

// Validate returns the error that [Run] would give for c, before reading anything.
func (c Config) Validate() error {
	_, err := c.resolve()
	return err
}

// resolve checks c and fills in its defaults. It leaves Bits and Sequences at zero,
// since their defaults depend on the input.
func (c Config) resolve() (Config, error) {
	c.Edition = cmp.Or(c.Edition, Edition2010)
	if !slices.Contains([]Edition{Edition2010, Edition2001, EditionCorrected}, c.Edition) {
		return c, fmt.Errorf("nist: unknown edition %q: choose 2010, 2001 or corrected", c.Edition)
	}
	if err := checkTests(c.Tests, c.Edition); err != nil {
		return c, err
	}
	if len(c.Tests) == 0 {
		c.Tests = c.Edition.Tests()
	}
	p, d := &c.Parameters, defaultParameters
	for _, s := range []struct {
		what                string
		value               *int
		low, high, fallback int
	}{
		{"the bits in a sequence", &c.Bits, MinBits, MaxBits, 0},
		{"the number of sequences", &c.Sequences, 1, MaxSequences, 0},
		{"the limit on sequences", &c.Limit, 1, MaxSequences, DefaultLimit},
		{"the number of workers", &c.Workers, 1, 4096, runtime.GOMAXPROCS(0)},
		{"the block-frequency block length", &p.BlockFrequency, 20, MaxBits, d.BlockFrequency},
		{"the non-overlapping-template length", &p.NonOverlappingTemplate, 2, 12, d.NonOverlappingTemplate},
		{"the overlapping-template length", &p.OverlappingTemplate, 7, 12, d.OverlappingTemplate},
		{"the approximate-entropy pattern length", &p.ApproximateEntropy, 1, 20, d.ApproximateEntropy},
		{"the serial pattern length", &p.Serial, 2, 24, d.Serial},
		{"the linear-complexity block length", &p.LinearComplexity, 500, 5000, d.LinearComplexity},
	} {
		if *s.value == 0 {
			*s.value = s.fallback
		} else if *s.value < s.low || *s.value > s.high {
			return c, fmt.Errorf("nist: %s must be from %s to %s, not %s",
				s.what, text.FormatCount(int64(s.low)), text.FormatCount(int64(s.high)), text.FormatCount(int64(*s.value)))
		}
	}
	return c, nil
}

func checkTests(tests []Test, edition Edition) error {
	known := edition.Tests()
	for _, test := range tests {
		if slices.Contains(known, test) {
			continue
		}
		if test == LempelZiv {
			return fmt.Errorf("nist: the test %s is in the 2001 edition only: choose that edition", test)
		}
		names := make([]string, len(known))
		for i, name := range known {
			names[i] = string(name)
		}
		return fmt.Errorf("nist: unknown test %q: choose from %s", test, strings.Join(names, ", "))
	}
	return nil
}
