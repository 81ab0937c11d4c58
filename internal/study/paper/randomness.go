package paper

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/nist"
	"github.com/sssc/sssc/wlh"
)

const (
	// Eq. 27 takes this many P-values, the paper's T′. Chance puts it over the
	// limit once in 100 times.
	chiSquareValues = 400
	chiSquareLimit  = 21.666
)

// generatorCount counts a variant's S-boxes, and the control.
func generatorCount(v Variant) int { return len(v.sboxes(0)) + 1 }

// A Row is one of Fig. 2's 42 P-values, over all sequences of one generator.
type Row struct {
	Test  nist.Test `json:"test"`
	Label string    `json:"label,omitempty"`
	// Total counts the sequences to which the test applies.
	Total  int `json:"total"`
	Passed int `json:"passed"`
	// Outside says that Passed/Total is outside Eq. 26's interval for Total.
	Outside bool `json:"outside_interval"`
	// ChiSquare is Eq. 27 over the first 400 P-values, or all if they are fewer.
	ChiSquare float64 `json:"chi_square"`
	// Rejected is package nist's judgement, which allows for the number of rows.
	Rejected bool `json:"rejected"`
}

// A Generator is one panel of Fig. 2.
type Generator struct {
	Name      string `json:"generator"`
	Control   bool   `json:"control"`
	Sequences int    `json:"sequences"`
	Rows      []Row  `json:"rows"`
	// How many rows are outside each of the paper's limits, and how many a
	// perfect generator has there on average.
	Outside           int     `json:"proportions_outside"`
	OutsideByChance   float64 `json:"proportions_outside_by_chance"`
	OverLimit         int     `json:"chi_squares_over"`
	OverLimitByChance float64 `json:"chi_squares_over_by_chance"`
}

// chiSquare is Eq. 27. It skips the sequences to which a test does not apply.
func chiSquare(pValues []float64) (sum float64) {
	var counts [10]float64
	total := 0.0
	for _, p := range pValues {
		if !math.IsNaN(p) && total < chiSquareValues {
			counts[min(int(10*p), 9)]++
			total++
		}
	}
	if total == 0 {
		return 0
	}
	for _, count := range counts {
		sum += (count - total/10) * (count - total/10) / (total / 10)
	}
	return sum
}

// newGenerator keeps the paper's 42 rows. The suite gives 189, of which 148 are
// templates of one test; the paper does not say which it kept, and we keep the first.
func newGenerator(name string, report *nist.Report) Generator {
	g := Generator{Name: name, Sequences: report.Sequences}
	for _, r := range report.Results {
		if r.Test == nist.NonOverlappingTemplate && r.Index > 0 {
			continue
		}
		row := Row{r.Test, r.Label, r.Total, r.Passed, r.OutsideInterval(), chiSquare(r.PValues), r.Rejected}
		g.Rows = append(g.Rows, row)
		if r.Total > 0 {
			g.OutsideByChance += r.ChanceOutside()
			g.OverLimitByChance += nist.Alpha
		}
		if row.Outside {
			g.Outside++
		}
		if row.ChiSquare > chiSquareLimit {
			g.OverLimit++
		}
	}
	return g
}

// A keystreamReader reads a stream's encryption of zeros.
type keystreamReader struct{ cipher.Stream }

func (k keystreamReader) Read(p []byte) (int, error) {
	clear(p)
	k.XORKeyStream(p, p)
	return len(p), nil
}

func (l *lab) testGenerator(name string, stream cipher.Stream) (Generator, error) {
	report, err := nist.Run(l.ctx, keystreamReader{stream}, nist.Config{
		Edition: nist.Edition2001, Bits: nist.DefaultBits, Sequences: l.size.sequences,
		Progress: func(int) { l.progress(1) },
	})
	if err != nil {
		return Generator{}, err
	}
	return newGenerator(name, report), nil
}

func randomness(l *lab, c *Claim) error {
	random := l.source("nist")
	key, iv := random.bytes(l.variant.keySize()), random.bytes(l.variant.ivSize())
	var generators []Generator
	for _, sbox := range l.variant.sboxes(l.seed) {
		g, err := l.testGenerator(sbox.name+" S-box", must(wlh.NewEncrypter(key, iv, l.variant.with(sbox.table))))
		if err != nil {
			return err
		}
		generators = append(generators, g)
	}
	aesKey := make([]byte, 16)
	copy(aesKey, key)
	control, err := l.testGenerator("AES-CTR", cipher.NewCTR(must(aes.NewCipher(aesKey)), iv[:aes.BlockSize]))
	if err != nil {
		return err
	}
	control.Control = true
	judgeRandomness(c, generators, control)
	return nil
}

// judgeRandomness passes a generator unless a row rejects it and not the
// control. The paper's own rule, every row within both limits, would often
// fail even a perfect generator.
func judgeRandomness(c *Claim, generators []Generator, control Generator) {
	passed := 0
	for _, g := range generators {
		rejections := 0
		for i, row := range g.Rows {
			if row.Rejected && !control.Rows[i].Rejected {
				rejections++
			}
		}
		if rejections == 0 {
			passed++
		}
		c.check(rejections == 0, "The %s has %s Rows that neither chance nor the control explains: %d.", g.Name, g.limits(), rejections)
	}
	c.note("The control, %s, has %s", control.Name, control.limits())
	c.note("On average, chance alone puts %.2f rows outside Eq. 26 and %.2f over the limit for χ². Each generator gave %s of %s bits, tested by the 2001 edition.",
		control.OutsideByChance, control.OverLimitByChance, text.Counted(control.Sequences, "sequence"), commas(nist.DefaultBits))
	tests := control.testsWhere(func(r Row) bool { return r.Rejected })
	if tests != "" {
		c.note("Rows that reject even AES show a flaw in the test, and count against no S-box: %s.", tests)
	}
	c.summarize("%d of %d S-boxes pass", passed, len(generators))
	if len(generators) == 1 {
		c.summarize("the %s %s", generators[0].Name, map[int]string{0: "fails", 1: "passes"}[passed])
	}
	c.Data = append(generators, control)
}

func (g Generator) limits() string {
	// The tests are worth naming only where they are few.
	named := func(count int, where func(Row) bool) string {
		if count == 0 || count > 4 {
			return ""
		}
		return " (" + g.testsWhere(where) + ")"
	}
	rows := fmt.Sprint(len(g.Rows), " rows")
	applying := len(slices.DeleteFunc(slices.Clone(g.Rows), func(r Row) bool { return r.Total == 0 }))
	if applying < len(g.Rows) {
		rows = fmt.Sprintf("the %d rows that apply", applying)
	}
	return fmt.Sprintf("%d of %s outside Eq. 26%s, and %d over the limit for χ²%s.",
		g.Outside, rows, named(g.Outside, func(r Row) bool { return r.Outside }),
		g.OverLimit, named(g.OverLimit, func(r Row) bool { return r.ChiSquare > chiSquareLimit }))
}

func (g Generator) testsWhere(matches func(Row) bool) string {
	var tests []string
	for _, row := range g.Rows {
		if matches(row) {
			tests = append(tests, string(row.Test))
		}
	}
	return strings.Join(slices.Compact(tests), ", ")
}
