package bitfile

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sssc/sssc/internal/text"
)

// longestGap is the most characters that may pass without a digit. Without a
// limit, an endless stream that has none would be read for ever.
const longestGap = 1 << 20

// A scanner packs the digits of a UTF-8 text. It passes over separators, the
// prefixes 0x and 0b, and comments from # to the end of the line.
type scanner struct {
	in      *bufio.Reader
	format  Format
	width   uint // bits in a digit
	prefix  byte // what may follow a 0
	pending uint // bits that do not yet fill a byte
	held    uint // how many bits are pending
	padding int
	err     error

	line, column  int // of the next character
	afterReturn   bool
	inComment     bool
	gap           int // characters since the last digit
	needLookahead int // bytes that must be in view to go on
}

func newScanner(r io.Reader, format Format, line int) *scanner {
	s := &scanner{in: bufio.NewReaderSize(r, headSize), format: format, width: 1, prefix: 'b', line: line, column: 1}
	if format == Hex {
		s.width, s.prefix = 4, 'x'
	}
	return s
}

func (s *scanner) Read(p []byte) (n int, err error) {
	for n == 0 && len(p) > 0 && s.err == nil {
		view, err := s.in.Peek(max(s.in.Buffered(), s.needLookahead, 1))
		if err != nil && err != io.EOF {
			s.err = err
			break
		}
		var used int
		n, used = s.scan(p, view, err == io.EOF)
		s.in.Discard(used)
		if err == io.EOF && used == len(view) && s.err == nil {
			s.err = io.EOF
		}
	}
	if n > 0 || len(p) == 0 {
		return n, nil
	}
	if s.err == io.EOF && s.held > 0 {
		s.padding = int(8 - s.held)
		p[0], s.held = byte(s.pending<<s.padding), 0
		return 1, nil
	}
	return 0, s.err
}

// scan packs from view into p, until one runs out, and says how much of each it used.
func (s *scanner) scan(p, view []byte, last bool) (n, used int) {
	s.needLookahead = 0
	for n < len(p) && used < len(view) && s.err == nil {
		rest := view[used:]
		if b, ok := s.wholeByte(rest); ok {
			s.pending = s.pending<<8 | b
			p[n] = byte(s.pending >> s.held)
			n, used = n+1, used+int(8/s.width)
			s.passDigits(int(8 / s.width))
			continue
		}
		if !last && isUndecided(rest) {
			s.needLookahead = len(rest) + 1
			break
		}
		value := uint(digitValues[rest[0]])
		switch {
		case s.inComment || value>>s.width != 0:
			used += s.passOther(rest)
		case value == 0 && len(rest) > 1 && rest[1]|0x20 == s.prefix:
			used += 2
			s.column, s.afterReturn = s.column+2, false
			s.widenGap()
		default:
			used++
			s.passDigits(1)
			s.pending, s.held = s.pending<<s.width|value, s.held+s.width
			if s.held == 8 {
				p[n], s.held = byte(s.pending), 0
				n++
			}
		}
	}
	return n, used
}

// isUndecided reports whether the bytes to come can change what rest begins with.
func isUndecided(rest []byte) bool {
	return !utf8.FullRune(rest) || string(rest) == "0" || rest[0] == '#' && len(rest) <= longestCellError
}

// wholeByte is the fast path. It packs a byte's worth of digits at once, if rest
// begins with that many and has no prefix among them.
func (s *scanner) wholeByte(rest []byte) (b uint, ok bool) {
	digits := 8 / s.width
	if s.inComment || len(rest) <= int(digits) || rest[digits]|0x20 == s.prefix {
		return 0, false
	}
	if s.format == Hex {
		high, low := uint(digitValues[rest[0]]), uint(digitValues[rest[1]])
		return high<<4 | low, high|low < 16
	}
	const lowBits = 0x0101010101010101
	chars := binary.BigEndian.Uint64(rest)
	return uint((chars & lowBits) * 0x0102040810204080 >> 56), chars&^lowBits == '0'*lowBits
}

func (s *scanner) passDigits(count int) {
	s.column += count
	s.gap = 0
	s.afterReturn = false
}

// passOther passes one character that is no digit, and returns its size.
func (s *scanner) passOther(rest []byte) int {
	r, size := utf8.DecodeRune(rest)
	switch {
	case r == '\n' || r == '\r':
		// CR and then LF end one line, which was counted at the CR.
		if r == '\r' || !s.afterReturn {
			s.line++
		}
		s.column = 1
		s.inComment = false
	case r == '#' && !s.inComment && cellError(rest[1:]) != "":
		s.err = notANumber(fmt.Sprint("line ", s.line), cellError(rest[1:]))
		return 0
	case r == '#':
		s.inComment = true
	case s.inComment || isSeparator(r):
		s.column++
	default:
		s.err = s.badCharacter(r, rest[0])
		return 0
	}
	s.afterReturn = r == '\r'
	s.widenGap()
	return size
}

func (s *scanner) widenGap() {
	s.gap++
	if s.gap > longestGap {
		s.err = syntaxErrorf("line %d: no digit in the last %s characters; check that this is the right input",
			s.line, text.FormatCount(longestGap))
	}
}

func (s *scanner) badCharacter(r rune, firstByte byte) error {
	what := fmt.Sprintf("%q", r)
	if r == utf8.RuneError {
		what = fmt.Sprintf("the byte 0x%02x", firstByte)
	}
	return syntaxErrorf("line %d, column %d: %s does not belong in %s; remove it, or choose another --format",
		s.line, s.column, what, s.format.Description())
}

const dosEndOfFile = 0x1a

func isSeparator(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(`,;:|_"'“”‘’[]{}()`+"`", r) ||
		r == dosEndOfFile || unicode.Is(unicode.Cf, r) // Cf has the byte order mark
}

const notADigit = 0xff

var digitValues = func() (values [256]byte) {
	for c := range values {
		values[c] = notADigit
	}
	for value := range byte(16) {
		values["0123456789abcdef"[value]], values["0123456789ABCDEF"[value]] = value, value
	}
	return values
}()
