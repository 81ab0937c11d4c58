package bitfile

import (
	"bytes"
	"math"
	"math/bits"
	"regexp"
	"strconv"
)

// A number is one value of the input, however it was spelled.
type number struct {
	value float64

	// A whole number is also kept exactly, for a float64 would lose its low bits.
	whole     bool // it is a whole number under 2^64
	magnitude uint64

	scientific bool // it has an exponent
	rounded    bool // its exponent reaches past its last digit, as in 3.4992116e+09
}

func (n number) negative() bool { return n.value < 0 }

// width returns the fewest bits that hold a whole number, in two's complement if signed.
func (n number) width(signed bool) int {
	switch {
	case !signed:
		return bits.Len64(n.magnitude)
	case n.negative():
		return bits.Len64(n.magnitude-1) + 1
	}
	return bits.Len64(n.magnitude) + 1
}

func (n number) String() string {
	switch {
	case !n.whole:
		return strconv.FormatFloat(n.value, 'g', -1, 64)
	case n.negative():
		return "-" + strconv.FormatUint(n.magnitude, 10)
	}
	return strconv.FormatUint(n.magnitude, 10)
}

func wholeNumber(magnitude uint64, negative bool) number {
	n := number{value: float64(magnitude), whole: true, magnitude: magnitude}
	if negative {
		n.value = -n.value
	}
	return n
}

// missingValue matches what programs write in place of a number that they lack.
var missingValue = regexp.MustCompile(`(?i)^([-+]?(na|nan|n/a|<na>|inf|null|none)|#[a-z/0]+[!?]?)$`)

// parseNumber reads a decimal number with a point, or a truth value.
func parseNumber(word []byte) (_ number, ok bool) {
	word = bytes.TrimSuffix(word, []byte("L")) // R's mark of an integer
	rest, negative := cutSign(word)
	integer, rest := cutDigits(rest)
	var fraction []byte
	if len(rest) > 0 && rest[0] == '.' {
		fraction, rest = cutDigits(rest[1:])
	}
	if len(integer)+len(fraction) == 0 {
		return parseTruth(word)
	}
	exponent, ok := parseExponent(rest)
	if !ok {
		return number{}, false
	}
	var n number
	if magnitude, whole := wholeValue(integer, fraction, exponent); whole {
		n = wholeNumber(magnitude, negative)
	} else {
		n.value, _ = strconv.ParseFloat(string(word), 64) // out of range gives an infinity
	}
	n.scientific = len(rest) > 0
	n.rounded = exponent > len(fraction)
	return n, true
}

func parseTruth(word []byte) (_ number, ok bool) {
	if bytes.EqualFold(word, []byte("true")) {
		return wholeNumber(1, false), true
	}
	return wholeNumber(0, false), bytes.EqualFold(word, []byte("false"))
}

func parseExponent(s []byte) (exponent int, ok bool) {
	if len(s) == 0 {
		return 0, true
	}
	const longest = 3
	unsigned, negative := cutSign(s[1:])
	digits, rest := cutDigits(unsigned)
	if s[0]|0x20 != 'e' || len(digits) == 0 || len(digits) > longest || len(rest) > 0 {
		return 0, false
	}
	for _, c := range digits {
		exponent = 10*exponent + int(c-'0')
	}
	if negative {
		return -exponent, true
	}
	return exponent, true
}

// wholeValue returns integer.fraction × 10^exponent exactly, if that is a whole
// number under 2^64.
func wholeValue(integer, fraction []byte, exponent int) (value uint64, whole bool) {
	point := len(integer) + exponent
	for i := range max(point, len(integer)+len(fraction)) {
		var digit uint64
		if i < len(integer) {
			digit = uint64(integer[i] - '0')
		} else if i-len(integer) < len(fraction) {
			digit = uint64(fraction[i-len(integer)] - '0')
		}
		switch {
		case i >= point && digit != 0, i < point && value > (math.MaxUint64-digit)/10:
			return 0, false
		case i < point:
			value = 10*value + digit
		}
	}
	return value, true
}

func cutSign(s []byte) (rest []byte, negative bool) {
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		return s[1:], s[0] == '-'
	}
	return s, false
}

func cutDigits(s []byte) (digits, rest []byte) {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return s[:n], s[n:]
}

func isNumber(word string) bool {
	_, ok := parseNumber([]byte(word))
	return ok
}
