// Package armor carries a stream as text, through mail, chat, editors and
// anything else that does not pass binary data.
//
// A writer from [NewWriter] turns bytes into short ASCII lines. Each line holds
// its own length, position and checksum, so it decodes alone. A reader from
// [NewReader] finds those lines in whatever surrounds them, and also reads the
// output of the base64 command. [Open] decrypts input that may be either of
// those, or binary, as the sssc command does.
//
// Armor is neither encryption nor authentication. Its checksum only tells a line
// from the words around it: the stream inside says whether all of it arrived.
// docs/reference/armor.md defines the form byte for byte.
package armor

import (
	"encoding/base64"
	"hash/crc32"
)

// The first and last lines are for people. A reader passes over them.
const (
	beginLine = "-----BEGIN SSSC STREAM-----\n"
	endLine   = "-----END SSSC STREAM-----\n"
)

// A line is the mark, and then a header, data and a checksum in base64 digits.
const (
	// lineMark means nothing to a shell or to Markdown, and nobody quotes with it.
	lineMark = '.'

	headerDigits   = 3
	checksumDigits = 4
	maxLineBytes   = 48

	// positionModulus bounds the zeros that one line can make a reader give out.
	positionModulus = 1 << 11
)

// wordSize is the cipher's largest unit, in bytes. A stream of that unit heals
// only if what is lost or inserted is a whole number of words.
const wordSize = 4

const (
	alphabet  = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	notADigit = 0xff
)

var (
	encoding   = base64.RawStdEncoding
	castagnoli = crc32.MakeTable(crc32.Castagnoli)

	digitValues = func() (values [256]byte) {
		for c := range values {
			values[c] = notADigit
		}
		for value, c := range []byte(alphabet) {
			values[c] = byte(value)
		}
		return values
	}()
)

func isDigit(c byte) bool { return digitValues[c] != notADigit }

// A header says which bytes of the stream a line holds.
type header struct {
	length   int
	first    bool // the line begins a stream
	position int  // of the line's first byte, modulo positionModulus
}

func (h header) appendTo(text []byte) []byte {
	place := h.position
	if h.first {
		place += positionModulus
	}
	return append(text, alphabet[h.length], alphabet[place>>6], alphabet[place&63])
}

func parseHeader(digits []byte) header {
	place := int(digitValues[digits[1]])<<6 | int(digitValues[digits[2]])
	return header{
		length:   int(digitValues[digits[0]]),
		first:    place >= positionModulus,
		position: place % positionModulus,
	}
}

// lineDigits returns how many digits follow the mark of a line whose first digit
// is c, or 0 if no line begins so.
func lineDigits(c byte) int {
	length := int(digitValues[c])
	if length == 0 || length > maxLineBytes {
		return 0
	}
	return headerDigits + (length*8+5)/6 + checksumDigits
}

// checksum returns the digits that follow a line's header and data.
func checksum(digits []byte) [checksumDigits]byte {
	sum := crc32.Checksum(digits, castagnoli)
	return [...]byte{alphabet[sum>>18&63], alphabet[sum>>12&63], alphabet[sum>>6&63], alphabet[sum&63]}
}

func appendZeros(data []byte, count int) []byte { return append(data, make([]byte, count)...) }

// modulo is never negative, unlike the % operator.
func modulo(a, m int) int { return (a%m + m) % m }
