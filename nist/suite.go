package nist

import (
	"fmt"
	"math"
	"slices"

	"github.com/sssc/sssc/internal/text"
)

var catalogue = []struct {
	test Test
	plan func(*Config) plan
}{
	{Frequency, planFrequency},
	{BlockFrequency, planBlockFrequency},
	{CumulativeSums, planCumulativeSums},
	{Runs, planRuns},
	{LongestRun, planLongestRun},
	{Rank, planRank},
	{DFT, planDFT},
	{NonOverlappingTemplate, planNonOverlapping},
	{OverlappingTemplate, planOverlapping},
	{Universal, planUniversal},
	{ApproximateEntropy, planApproximateEntropy},
	{RandomExcursions, planExcursions},
	{RandomExcursionsVariant, planExcursionsVariant},
	{Serial, planSerial},
	{LinearComplexity, planLinearComplexity},
	{LempelZiv, planLempelZiv},
}

// An evaluator writes a sequence's P-values to p, one for each row of its test.
// It leaves p alone if the test does not apply. It may own working memory, so
// each goroutine has its own.
type evaluator func(s *sequence, p []float64)

// A plan is one test, prepared for a length and a set of parameters.
type plan struct {
	labels       []string // one for each row; nil means a single row with no label
	minBits      int
	exactLength  bool   // whether a sequence must have exactly minBits
	condition    string // what else a sequence needs, if anything
	patternWidth int    // the widest patterns that it asks the sequence for
	memory       int64  // the bytes that an evaluator takes, if they are many
	newEvaluator func() evaluator
}

// stateless makes the newEvaluator of a one-row test that needs no working memory.
func stateless(pValue func(*sequence) float64) func() evaluator {
	return func() evaluator {
		return func(s *sequence, p []float64) { p[0] = pValue(s) }
	}
}

// lengthNeeded says why the test cannot run on n bits, or returns "".
func (p *plan) lengthNeeded(n int) string {
	switch {
	case p.exactLength && n != p.minBits:
		return fmt.Sprintf("needs exactly %s bits", text.FormatCount(int64(p.minBits)))
	case n < p.minBits:
		return fmt.Sprintf("needs at least %s bits", text.FormatCount(int64(p.minBits)))
	}
	return ""
}

// A suite is the chosen tests, planned for one length. Goroutines share it.
type suite struct {
	bits         int
	rows         []Result // with no P-values yet
	steps        []step   // the tests that can run on sequences of this length
	patternWidth int
	memory       int64 // for each tester
}

type step struct {
	plan
	firstRow int
}

// newSuite takes a resolved Config whose Bits is set.
func newSuite(c *Config) *suite {
	s := &suite{bits: c.Bits, memory: int64(c.Bits / 4)}
	for _, entry := range catalogue {
		if !slices.Contains(c.Tests, entry.test) {
			continue
		}
		p := entry.plan(c)
		if p.labels == nil {
			p.labels = []string{""}
		}
		reason := p.lengthNeeded(c.Bits)
		if reason == "" {
			reason = p.condition
			s.steps = append(s.steps, step{p, len(s.rows)})
			s.patternWidth = max(s.patternWidth, p.patternWidth)
			s.memory += p.memory
		}
		for i, label := range p.labels {
			s.rows = append(s.rows, Result{Test: entry.test, Index: i, Label: label, Reason: reason})
		}
	}
	s.memory += 8 << s.patternWidth
	return s
}

// A tester runs a suite on one sequence after another, in one goroutine.
type tester struct {
	suite      *suite
	sequence   *sequence
	evaluators []evaluator
	pValues    []float64
}

func (s *suite) newTester() *tester {
	t := &tester{suite: s, sequence: newSequence(s.bits, s.patternWidth), pValues: make([]float64, len(s.rows))}
	for _, step := range s.steps {
		t.evaluators = append(t.evaluators, step.newEvaluator())
	}
	return t
}

// test returns a P-value or NaN for each row, valid until the next call.
func (t *tester) test(c *chunk) []float64 {
	t.sequence.load(c.data, c.skip)
	for i := range t.pValues {
		t.pValues[i] = math.NaN()
	}
	for i, step := range t.suite.steps {
		t.evaluators[i](t.sequence, t.pValues[step.firstRow:][:len(step.labels)])
	}
	return t.pValues
}
