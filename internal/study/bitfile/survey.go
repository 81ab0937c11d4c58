package bitfile

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/sssc/sssc/internal/text"
)

const (
	// fewestForTwoValues is how many numbers it takes to see that they repeat.
	fewestForTwoValues = 8
	// exactFloatBits is how many bits of a whole number a float64 keeps.
	exactFloatBits = 53
)

// A survey is the numbers at the start of an input, which decide how all are read.
type survey struct {
	numbers []number
	faults  int   // words that are no numbers
	fault   error // the first of them
}

func newSurvey(source numberSource) *survey {
	s := new(survey)
	for {
		n, err := source.next()
		switch err {
		case nil:
			s.numbers = append(s.numbers, n)
		case io.EOF:
			return s
		default:
			s.faults++
			s.fault = cmp.Or(s.fault, err)
		}
	}
}

func (s *survey) count(match func(number) bool) (n int) {
	for _, number := range s.numbers {
		if match(number) {
			n++
		}
	}
	return n
}

// commonest returns the one or two values that occur most, the lower first, and
// how many words are anything else.
func (s *survey) commonest() (values []number, others int) {
	counts := map[float64]int{}
	examples := map[float64]number{}
	for _, n := range s.numbers {
		counts[n.value]++
		examples[n.value] = n
	}
	byCount := slices.SortedFunc(maps.Keys(counts), func(a, b float64) int {
		return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b))
	})
	others = len(s.numbers) + s.faults
	for _, value := range slices.Sorted(slices.Values(byCount[:min(len(byCount), 2)])) {
		values = append(values, examples[value])
		others -= counts[value]
	}
	return values, others
}

// twoValued reports whether the numbers take only two values. It allows for a few
// typing errors, which the reader then reports with their lines.
func (s *survey) twoValued() bool {
	values, others := s.commonest()
	if len(s.numbers) < fewestForTwoValues || others > len(s.numbers)/20 {
		return false
	}
	return len(values) == 2 || values[0].whole && values[0].magnitude <= 1
}

// signed reports whether enough numbers are negative to come from a signed
// generator. One stray minus sign is not enough.
func (s *survey) signed() bool { return s.count(number.negative) > len(s.numbers)/8 }

// fittingWidth returns the fewest bits that hold all the whole numbers.
func (s *survey) fittingWidth() int {
	signed := s.signed()
	width := 1
	for _, n := range s.numbers {
		width = max(width, n.width(signed))
	}
	return width
}

func (s *survey) extremes() (least, greatest number) {
	byValue := func(a, b number) int { return cmp.Compare(a.value, b.value) }
	return slices.MinFunc(s.numbers, byValue), slices.MaxFunc(s.numbers, byValue)
}

// unusedRange returns a remark if the numbers keep clear of either end of the
// range that the width allows, and otherwise "". A good generator would leave that
// much unused by a chance of under e^-12 for each end.
func (s *survey) unusedRange(width int) string {
	if len(s.numbers) == 0 {
		return ""
	}
	least, greatest := s.extremes()
	size := math.Ldexp(1, width)
	start := 0.0
	if s.signed() {
		start = -size / 2
	}
	unused := max(least.value-start, start+size-1-greatest.value)
	if unused/size*float64(len(s.numbers)) < 12 {
		return ""
	}
	return fmt.Sprintf("the first %d numbers run only from %s to %s, which does not fill %d bits", len(s.numbers), least, greatest, width)
}

// fractions reports whether most numbers are not whole, and whether all lie from 0 to 1.
func (s *survey) fractions() (most, ofOne bool) {
	const tooLarge = 1 << 64
	if s.count(func(n number) bool { return !n.whole && math.Abs(n.value) < tooLarge }) <= len(s.numbers)/2 {
		return false, false
	}
	least, greatest := s.extremes()
	return true, least.value >= 0 && greatest.value <= 1
}

// refusal says why no width can make bits of these numbers, if none can.
func (s *survey) refusal() error {
	const cure = "save the generator's own bits, bytes or whole numbers"
	example := func(match func(number) bool) number { return s.numbers[slices.IndexFunc(s.numbers, match)] }
	isFraction := func(n number) bool { return !n.whole }
	most, ofOne := s.fractions()
	switch {
	case ofOne:
		return syntaxErrorf("this holds decimal numbers between 0 and 1, such as %q; fractions do not say how many random bits each holds, "+
			"and printing has rounded them; "+cure, example(isFraction))
	case most:
		return syntaxErrorf("this holds decimal numbers, such as %q, that are not whole, and whose digits are not random bits; "+
			cure+" (and with no separator for thousands)", example(isFraction))
	}
	// R prints 100000 as 1e+05, so one short number proves nothing.
	lostBits := func(n number) bool { return n.whole && (n.rounded || n.scientific && n.magnitude>>exactFloatBits != 0) }
	if s.count(lostBits) > max(len(s.numbers)/10, 1) {
		return syntaxErrorf("this holds decimal numbers, such as %g, that were rounded when they were saved, and have lost their low bits; "+
			"save them as integers, with a format such as %%d", example(lostBits).value)
	}
	return nil
}

// widthNeeded is the error for whole numbers that came without --width.
func (s *survey) widthNeeded(example string) error {
	const start = "this holds decimal numbers, such as %q, whose digits are not random bits; "
	width := s.fittingWidth()
	if len(s.numbers) == 0 || s.count(func(n number) bool { return !n.whole }) > len(s.numbers)/2 || width > MaxWidth {
		return syntaxErrorf(start+"write the generator's output as raw bytes, as 0s and 1s, or as hex (if it is hex, say --format hex)", example)
	}
	advice := fmt.Sprintf("if each is a whole number of %s, say --format decimal --width %d", text.Counted(width, "bit"), width)
	if unused := s.unusedRange(width); unused != "" {
		advice += "; but " + unused + ", so even a good generator would fail"
	}
	return syntaxErrorf(start+"%s", example, advice)
}
