package bitfile

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/sssc/sssc/internal/text"
)

const (
	mostTitleLines   = 20
	longestTitleLine = 300
	// A line with this many digits, and little else, is damaged data and no title.
	dataLineDigits = 16
)

// A sample is the start of a stream.
type sample struct {
	raw   []byte
	text  string // raw as UTF-8
	whole bool
	// isColumn says that the text is cells alone, so no line of it is a title.
	isColumn bool
}

// A layout says how to read a stream.
type layout struct {
	format  Format
	title   title
	warning string
	notes   []string

	newPacker   func(io.Reader) *packer // nil unless the stream holds numbers
	bitsPerByte int                     // for numbers in binary
}

// A title is the lines before the data.
type title struct{ lines, size int }

func newSample(head []byte, whole bool) *sample {
	decoded, _ := io.ReadAll(text.NewReader(head, bytes.NewReader(head))) // bad input becomes U+FFFD
	if !whole {
		// The last character may be cut short.
		decoded = bytes.TrimRight(decoded, string(utf8.RuneError))
	}
	return &sample{raw: head, text: string(decoded), whole: whole}
}

// settle decides how to read the stream, given what the user chose.
func (s *sample) settle(o Options) (layout, error) {
	if o.Format == Auto || o.Format == Decimal {
		if bytes.HasPrefix(s.raw, []byte(npyMagic)) {
			return s.npyLayout(o.Width)
		}
		if err := containerError(s.raw); err != nil {
			return layout{}, err
		}
	}
	if o.Format == Decimal {
		return s.decimalLayout(o.Width)
	}
	found, err := s.detect()
	switch o.Format {
	case Auto:
		switch {
		case found.format == Binary:
			return s.binaryLayout(o.Width)
		case o.Width == 0, o.Width == 1 && found.format == ASCII:
			return found, err
		}
		return s.decimalLayout(o.Width)
	case Binary:
		return s.settleBinary(o.Width, found.format)
	case ASCII, Hex:
		return s.settleText(o.Format, found.format)
	}
	return layout{}, fmt.Errorf("unknown format %q", o.Format)
}

// settleColumn is settle for the cells of a table, which are never binary.
func (s *sample) settleColumn(o Options) (layout, error) {
	if s.whole && len(bytes.TrimSpace(s.raw)) == 0 {
		return layout{}, syntaxErrorf("every cell is empty; choose another column")
	}
	s.isColumn = true
	l, err := s.settle(o)
	if l.format == Binary || l.format == NumPy {
		return s.decimalLayout(o.Width)
	}
	return l, err
}

// settleBinary is settle for --format binary. It warns if detect found another
// format. That format is empty if the sample is text that detect refused.
func (s *sample) settleBinary(width int, found Format) (layout, error) {
	l, err := s.binaryLayout(width)
	if found == "" {
		l.warning = "this looks like text, but --format binary tests the codes of its characters"
	} else if found != Binary {
		l.warning = fmt.Sprintf("this looks like %s, but --format binary tests the codes of its characters; try --format %s",
			found.Description(), found)
	}
	return l, err
}

func (s *sample) settleText(chosen, found Format) (layout, error) {
	if isDump(s.text) {
		return layout{}, errDump
	}
	l, err := s.read(chosen)
	words := s.words(l.title)
	switch {
	case err != nil:
		if looksDecimal(words) && !nearlyAllBits(words) {
			err = s.decimalError()
		}
	case chosen == ASCII:
		err = checkBits(words)
	case found == ASCII:
		l.warning = "this looks like a text of 0s and 1s, but --format hex takes each as four bits; try --format ascii"
	case looksDecimal(words) && unevenWidths(words):
		err = s.decimalError()
	default:
		err = checkHex(words)
	}
	if found == Decimal && l.warning == "" {
		l.warning = fmt.Sprintf("this looks like numbers of one bit each, but --format %s takes every digit; try --format decimal", chosen)
	}
	return l, err
}

// decimalError refuses numbers for which another format of text was chosen.
func (s *sample) decimalError() error {
	if _, err := s.decimalLayout(0); err != nil {
		return err
	}
	return syntaxErrorf("this holds decimal numbers that take two values; to read one bit from each, say --format decimal")
}

// detect finds the format. An error means text that cannot safely be read.
func (s *sample) detect() (layout, error) {
	if s.printableShare() < 0.75 {
		return layout{format: Binary}, nil
	}
	if isDump(s.text) {
		return layout{}, errDump
	}
	numbers := s.numbers()
	if (numbers.printed || numbers.decimalComma) && numbers.twoValued() {
		return s.decimalLayout(0)
	}
	ascii, asciiErr := s.read(ASCII)
	if words := s.words(ascii.title); asciiErr == nil && len(words) > 0 {
		if err := checkBits(words); err == nil || !numbers.twoValued() {
			ascii.warning = paddedBitsWarning(words)
			ascii.notes = findTable(s.completeText()).notes()
			return ascii, err
		}
	}
	_, others := numbers.commonest()
	if numbers.twoValued() && others == 0 {
		return s.decimalLayout(0)
	}
	return s.detectOtherText(numbers, asciiErr)
}

// detectOtherText goes on from detect, for a text that is neither 0s and 1s nor
// numbers of only two values.
func (s *sample) detectOtherText(numbers *numberSample, asciiErr error) (layout, error) {
	hex, hexErr := s.read(Hex)
	words := s.words(hex.title)
	isHex := hexErr == nil && len(words) > 0 && !looksDecimal(words)
	t := findTable(s.completeText())
	switch {
	case nearlyAllBits(words) && !t.hasIndex():
		return layout{}, asciiErr
	case hexErr == nil && hasOffsets(words):
		return layout{}, errDump
	case isHex && !t.hasIndex():
		hex.notes = t.notes()
		return hex, checkHex(words)
	case numbers.twoValued(), numbers.printed, t.needsColumn(), looksDecimal(words) && distinctBytes(s.raw) > 1:
		return s.decimalLayout(0)
	}
	return s.detectRest(words, hexErr)
}

// detectRest decides what to do with a sample that looks like text, but fits no format.
func (s *sample) detectRest(words []string, hexErr error) (layout, error) {
	switch {
	case s.printableShare() < 0.95:
		return layout{format: Binary}, nil
	case len(words) == 0 && s.whole:
		return layout{}, syntaxErrorf("this is text with no digits in it; check that it is the right input")
	case distinctBytes(s.raw) <= 4:
		// A stuck generator can look like text: the bits 0101… spell UUUU.
		return layout{format: Binary}, nil
	case len(words) == 0:
		return layout{}, syntaxErrorf("this is text with no digits near its start; choose ascii or hex with --format")
	case digitShare(words, 16) > 0.9 && hexErr != nil:
		return layout{}, hexErr
	}
	return layout{}, syntaxErrorf("this is text, but neither 0s and 1s nor hex nor numbers (it has %q); decode it first, "+
		"or test the codes of its characters with --format binary", shorten(firstNonHex(words)))
}

func (s *sample) printableShare() float64 {
	printable, all := 0, 0
	for _, r := range s.text {
		all++
		if ' ' <= r && r <= '~' || isSeparator(r) || r == '−' {
			printable++
		}
	}
	return float64(printable) / float64(max(all, 1))
}

// controlShare returns the share of the sample's characters that are control
// characters. It is about a tenth in random bytes, and 0 in text of any language.
func (s *sample) controlShare() float64 {
	controls := 0
	for _, r := range s.text {
		if r < ' ' && !isSeparator(r) {
			controls++
		}
	}
	return float64(controls) / float64(max(len(s.text), 1))
}

// read passes over the title, and checks that the rest is in that format.
func (s *sample) read(format Format) (layout, error) {
	t := s.findTitle(format)
	return layout{format: format, title: t}, scanText(s.text[t.size:], format, t.lines+1)
}

// findTitle returns the first lines that are not in the given format, with any
// blank ones among them, provided that data follows.
func (s *sample) findTitle(format Format) (t title) {
	if s.isColumn {
		return t
	}
	rest := s.text
	for lines := 1; lines <= mostTitleLines; lines++ {
		end := lineEnd.FindStringIndex(rest)
		if end == nil {
			break
		}
		line, words := rest[:end[0]], splitWords(rest[:end[0]])
		rest = rest[end[1]:]
		if len(words) == 0 {
			continue
		}
		fits := scanText(line, format, 1) == nil && !isRoundCount(words, rest)
		if fits || len(line) > longestTitleLine || isData(words, format) || isSpoiledRow(words, rest, format) || foreignDigits.MatchString(line) {
			break
		}
		t = title{lines, len(s.text) - len(rest)}
	}
	// In prose, or in numbers of another kind, every line would pass for a title.
	data := s.words(t)
	if len(strings.Join(data, "")) < dataLineDigits || digitShare(data, format.base()) < 0.99 {
		return title{}
	}
	return t
}

var (
	lineEnd       = regexp.MustCompile(`\r\n|\r|\n`)
	foreignDigits = regexp.MustCompile(`^\PL*[^\P{Nd}0-9]\PL*$`) // such as full-width ones, and no letters
	powerOfTen    = regexp.MustCompile(`^10{2,12}$`)
	comment       = regexp.MustCompile(`#[^\r\n]*`)
)

// isRoundCount recognizes a header such as 1000000, above lines of another length.
func isRoundCount(words []string, rest string) bool {
	if len(words) != 1 || !powerOfTen.MatchString(words[0]) {
		return false
	}
	next := strings.Join(firstLineWords(rest), "")
	return len(next) != len(words[0]) && next != ""
}

func isData(words []string, format Format) bool {
	return len(strings.Join(words, "")) >= dataLineDigits && digitShare(words, format.base()) > 0.85
}

// isSpoiledRow recognizes a table's first row with a bad cell, such as NaN: it
// has as many cells as the next, and all but one are digits of the same width.
func isSpoiledRow(words []string, rest string, format Format) bool {
	next := firstLineWords(rest)
	if len(words) < 3 || len(words) != len(next) {
		return false
	}
	alike := 0
	for i, word := range words {
		if len(word) == len(next[i]) && digitShare([]string{word}, format.base()) == 1 {
			alike++
		}
	}
	return alike >= len(words)-1
}

func firstLineWords(s string) []string { return splitWords(lineEnd.Split(s, 2)[0]) }

func scanText(s string, format Format, line int) error {
	_, err := io.Copy(io.Discard, newScanner(strings.NewReader(s), format, line))
	return err
}

// words returns what stands between the separators after the title.
func (s *sample) words(t title) []string { return splitWords(s.text[t.size:]) }

func splitWords(s string) []string {
	return strings.FieldsFunc(comment.ReplaceAllString(s, ""), isSeparator)
}

// digitShare is the share of characters, prefixes aside, that are digits in that base.
func digitShare(words []string, base byte) float64 {
	prefixes := strings.NewReplacer("0x", "", "0X", "")
	if base == 2 {
		prefixes = strings.NewReplacer("0b", "", "0B", "")
	}
	all, digits := prefixes.Replace(strings.Join(words, "")), 0
	for _, c := range []byte(all) {
		if digitValues[c] < base {
			digits++
		}
	}
	return float64(digits) / float64(max(len(all), 1))
}

func distinctBytes(data []byte) (count int) {
	var seen [256]bool
	for _, b := range data {
		if !seen[b] {
			seen[b] = true
			count++
		}
	}
	return count
}
