package bitfile

import (
	"cmp"
	"io"
	"regexp"
	"slices"
	"strings"
)

// This file settles how a text of decimal numbers is read.

// A numberSample is a sample, read as decimal numbers.
type numberSample struct {
	*survey
	notation
	title title
	body  string // the text after the title
	// printed says that the text is a program's printout, such as array([0, 1]),
	// whose labels and names have digits that are no data.
	printed bool
}

var (
	// assignment matches the "x = " of x = [0 1] and of x <- c(0, 1).
	assignment = regexp.MustCompile(`^(\x{feff}?\s*[A-Za-z][\w.]*\s*(?:=|<-)[ \t]*)(?:\[|[\w.]+\()`)
	callStart  = regexp.MustCompile(`^[\x{feff}\s\[]*[A-Za-z][\w.]*\([\[\s]*[-\d]`)
	rowLabel   = regexp.MustCompile(`^[\x{feff}\s]*\[1\] +[^\[\s]`)
	commaCell  = regexp.MustCompile(`^([-+−]?\d+),(\d+)([eE][-+]?\d+)?$`)
	// thousands matches a line that is one number with separators, such as 12,345.
	thousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}([, '’\x{a0}\x{202f}]\d{3})+$`)
)

func (s *sample) numbers() *numberSample {
	complete := s.completeText()
	n := new(numberSample)
	if !s.isColumn {
		n.title = findNumberTitle(complete)
	}
	if match := assignment.FindStringSubmatch(complete[n.title.size:]); match != nil {
		n.title.size += len(match[1])
		n.title.lines += len(lineEnd.FindAllString(match[1], -1))
		n.printed = true
	}
	n.body = complete[n.title.size:]
	n.rowLabels = rowLabel.MatchString(n.body)
	n.decimalComma = hasDecimalCommas(n.body)
	n.printed = n.printed || n.rowLabels || callStart.MatchString(n.body)
	n.survey = newSurvey(n.newSource(strings.NewReader(n.body)))
	return n
}

func (n *numberSample) newSource(r io.Reader) numberSource {
	return newNumberText(r, n.notation, n.title.lines+1)
}

// completeText returns the sample's text without its last line, which the end of
// the sample may have cut. If the lines are long, it drops only the last word.
func (s *sample) completeText() string {
	if s.whole {
		return s.text
	}
	if end := strings.LastIndexAny(s.text, "\r\n"); end > len(s.text)/2 {
		return s.text[:end]
	}
	if end := strings.LastIndexAny(s.text, " \t;"); end > len(s.text)/2 {
		return s.text[:end]
	}
	if end := strings.LastIndexFunc(s.text, isSeparator); end > len(s.text)/2 {
		return s.text[:end]
	}
	return s.text
}

// findNumberTitle returns the lines of words at the start of a text, provided
// that numbers follow them.
func findNumberTitle(s string) (t title) {
	rest := s
	for lines := 1; lines <= mostTitleLines; lines++ {
		end := lineEnd.FindStringIndex(rest)
		if end == nil {
			break
		}
		line := rest[:end[0]]
		rest = rest[end[1]:]
		if len(splitWords(line)) == 0 {
			continue
		}
		if !isNumberTitle(line, rest) {
			break
		}
		t = title{lines, len(s) - len(rest)}
	}
	if len(splitWords(s[t.size:])) == 0 {
		return title{}
	}
	return t
}

func isNumberTitle(line, rest string) bool {
	words := splitWords(line)
	if slices.ContainsFunc(words, missingValue.MatchString) || foreignDigits.MatchString(line) {
		return false
	}
	if assignment.MatchString(line) || callStart.MatchString(line) {
		return false
	}
	below := splitWords(rest[:min(len(rest), longestTitleLine)])
	first := newSurvey(newNumberText(strings.NewReader(line), notation{}, 1))
	switch {
	case first.faults > 0:
		// A row with one bad cell, or a number with a typing error, is damaged data.
		// It must be reported, and not skipped as a title.
		isSlip := len(words) == 1 && digitShare(words, 10) >= 0.5 && digitValues[words[0][0]] < 10 && !strings.ContainsAny(words[0], "-/")
		isRow := first.faults == 1 && len(words) >= 3 && len(words) == len(firstLineWords(rest))
		return !isSlip && !isRow && len(first.numbers) <= 2*first.faults+1
	case isNumberedHeader(words, below):
		return true
	case len(words) == 1 && len(first.numbers) == 1 && first.numbers[0].value >= 100:
		// A lone number, such as a count or a year, is a title if it is unlike the
		// numbers below it.
		others := newSurvey(newNumberText(strings.NewReader(rest), notation{}, 1))
		return others.twoValued() && others.count(func(n number) bool { return n.value == first.numbers[0].value }) == 0
	}
	return false
}

// hasDecimalCommas reports whether commas stand inside numbers, not between them.
// A line such as 1,0 could be either, so this looks for evidence that two columns
// would not give.
func hasDecimalCommas(s string) bool {
	cells := strings.FieldsFunc(comment.ReplaceAllString(s, ""), func(r rune) bool { return r != ',' && isSeparator(r) })
	integers := map[string]bool{}  // the different parts before a comma
	fractions := map[string]bool{} // the different parts after a comma
	exponents := false
	for _, cell := range cells {
		match := commaCell.FindStringSubmatch(cell)
		if match == nil && strings.Contains(cell, ",") {
			return false
		}
		if match != nil {
			integers[match[1]] = true
			fractions[strings.TrimRight(match[2], "0")] = true
			exponents = exponents || match[3] != "" && len(match[2]) > 1
		}
	}
	const fewest = 16
	switch {
	case len(cells) < fewest || len(integers) == 0:
		return false
	case exponents || quotedCommaCell.MatchString(s):
		return true
	case len(fractions) == 1 && fractions[""]: // all end in ,0
		return len(integers) > 1 && !isIncreasing(cells)
	}
	areFractions := len(integers) == 1 && integers["0"] && len(fractions) > fewest/2
	areTwoLevels := countDistinct(cells) == 2 && digitShare(splitWords(s), 2) < 0.9 // such as 0,2 and 3,3
	return areFractions || areTwoLevels
}

var quotedCommaCell = regexp.MustCompile(`(?m)^\x{feff}?"[-+]?\d+,\d+"\r?$`)

func countDistinct(cells []string) int {
	return len(slices.Compact(slices.Sorted(slices.Values(cells))))
}

// thousandsError refuses a text of one number a line, written as 12,345 is.
// The separators would cut each number into several.
func thousandsError(body string) error {
	const fewest = 8
	var grouped []string
	for _, line := range lineEnd.Split(body, -1) {
		line = strings.Trim(line, "\ufeff\" \t")
		if thousands.MatchString(line) {
			grouped = append(grouped, line)
		} else if len(splitWords(line)) > 1 {
			return nil
		}
	}
	// If even the first group of each line has three digits, these are more likely
	// rows of three-digit numbers.
	isShort := func(line string) bool { return len(splitWords(line)[0]) < 3 }
	short := slices.IndexFunc(grouped, isShort)
	if len(grouped) >= fewest && short >= 0 {
		return syntaxErrorf("this holds decimal numbers, such as %q, that seem to have a separator for thousands; save them without it", grouped[short])
	}
	return nil
}

// decimalLayout reads the sample as numbers of that width, or of two values.
func (s *sample) decimalLayout(width int) (layout, error) {
	n := s.numbers()
	if err := thousandsError(n.body); err != nil {
		return layout{}, err
	}
	t := findTable(s.completeText())
	onlyBits := n.twoValued() && !t.hasUnlikeColumns()
	if !onlyBits && !s.isColumn && !n.printed && t.needsColumn() {
		return layout{}, t.columnNeeded()
	}
	l, err := n.layout(width, n.newSource)
	if err != nil {
		return l, err
	}
	l.format = Decimal
	l.title = n.title
	if n.decimalComma {
		l.notes = append(l.notes, "Took commas for decimal points.")
	} else {
		l.notes = t.notes()
	}
	return l, nil
}

// checkReadable says why the surveyed numbers cannot become bits at this width,
// if they cannot. A width of 0 means that the user gave none.
func (s *survey) checkReadable(width int) error {
	if width == 0 && s.twoValued() {
		return nil // Each number is one bit, so no width is needed.
	}
	_, others := s.commonest()
	mostlyFaults := s.faults > len(s.numbers)
	twoValuedButForFaults := width == 0 && s.faults > 0 && s.faults == others
	if mostlyFaults || twoValuedButForFaults {
		return s.fault
	}
	if width == 0 && len(s.numbers) == 0 {
		return syntaxErrorf("this has no numbers near its start; check that it is the right input")
	}
	if width == 0 {
		example := max(slices.IndexFunc(s.numbers, func(n number) bool { return n.value != 0 && n.value != 1 }), 0)
		return cmp.Or(s.refusal(), s.widthNeeded(s.numbers[example].String()))
	}
	if s.twoValued() {
		return nil
	}
	return s.refusal()
}

// layout decides how numbers like the surveyed ones become bits.
func (s *survey) layout(width int, newSource func(io.Reader) numberSource) (layout, error) {
	var l layout
	if err := s.checkReadable(width); err != nil {
		return l, err
	}
	if width > 0 {
		l.warning = s.widthWarning(width)
	}
	l.newPacker = func(r io.Reader) *packer { return s.newPacker(newSource(r), width) }
	return l, nil
}
