package bitfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/text"
)

// This file knows the inputs that could be read as digits, but would not give
// the generator's bits.

var decimalNumber = regexp.MustCompile(`^[-+]?(\d+|(\d+\.\d*|\.\d+)([eE][-+]?\d*)?|\d+[eE][-+]\d*)$`)

// looksDecimal reports whether the words are decimal numbers. It allows for a few
// other words, such as a header's.
func looksDecimal(words []string) bool {
	numbers := 0
	for _, word := range words {
		if decimalNumber.MatchString(word) {
			numbers++
		}
	}
	if digitShare(words, 16) == 1 {
		return numbers == len(words) // one letter makes it hex
	}
	return numbers > 0 && numbers >= len(words)*9/10
}

// nearlyAllBits recognizes 0s and 1s with a slip of the finger, which could pass for hex.
func nearlyAllBits(words []string) bool {
	share, all := digitShare(words, 2), strings.Join(words, "")
	return 0.97 < share && share < 1 && !strings.Contains(all, ".") &&
		min(strings.Count(all, "0"), strings.Count(all, "1")) > len(all)/10
}

func checkBits(words []string) error {
	// A generator stuck at 1 has no leading zeros either, however its bits are grouped.
	width, short := droppedZeros(words, ASCII)
	if short != "" && strings.Contains(strings.Join(words, " "), "10") {
		return syntaxErrorf("the binary numbers have lost their leading zeros (%q is shorter than others), which would bias the bits; "+
			"print each with %d digits", shorten(short), width)
	}
	return nil
}

// paddedBitsWarning warns of a text whose groups are all such as 00 and 01. Each
// may stand for one bit, and not for two.
func paddedBitsWarning(words []string) string {
	const fewest = 64
	if len(words) <= fewest {
		return ""
	}
	words = words[:len(words)-1] // the last may be cut short
	values := slices.Compact(slices.Sorted(slices.Values(words)))
	if len(values) != 2 || len(values[1]) < 2 {
		return ""
	}
	return fmt.Sprintf("every group at the start is %s or %s, and all its digits are tested; if each stands for one bit, say --format decimal",
		shorten(values[0]), shorten(values[1]))
}

// longestCellError is the length of the longest of cellErrors.
const longestCellError = len("VALUE!")

// cellErrors follow a # in a spreadsheet's cell that has no value.
var cellErrors = []string{"N/A", "VALUE!", "DIV/0!", "NUM!", "REF!", "NAME?", "NULL!"}

// cellError is given the text after a #. It returns the spreadsheet's error that
// stands there, or "" if the # begins a comment.
func cellError(rest []byte) string {
	for _, name := range cellErrors {
		if bytes.HasPrefix(rest, []byte(name)) {
			return "#" + name
		}
	}
	return ""
}

func checkHex(words []string) error {
	if hasOffsets(words) {
		return errDump
	}
	if width, short := droppedZeros(words, Hex); short != "" {
		return syntaxErrorf("the hex numbers have lost their leading zeros (%q is shorter than others), which would bias the bits; "+
			"print each with %d digits, as %%0%[2]dx does", shorten(short), width)
	}
	return nil
}

var (
	errDump = syntaxErrorf("this is a dump with a column of offsets; test the dumped file itself, or dump it with xxd -p")

	// The first two offsets of xxd, and of hexdump -C.
	dumpStart = regexp.MustCompile(`\A0{7,8}(: |  \w\w )[^\r\n]+\r?\n0000[0-9a-fA-F]{3,4}[: ] `)
)

// isDump recognizes dumps that have characters beside their digits, and so fit no format.
func isDump(s string) bool { return dumpStart.MatchString(s) }

// hasOffsets recognizes the output of od, and of hexdump without flags.
func hasOffsets(words []string) bool {
	if len(words) < 3 || len(words[0]) < 6 || strings.Trim(words[0], "0") != "" || len(words[1]) == len(words[0]) {
		return false
	}
	next := slices.IndexFunc(words[1:], func(word string) bool { return len(word) == len(words[0]) })
	return next >= 0 && strings.HasPrefix(words[1+next], "0000")
}

// droppedZeros finds a short number among longer ones, none of which begins
// with a zero. Digits that are merely wrapped or grouped often begin with one.
func droppedZeros(words []string, format Format) (width int, short string) {
	tooManyForChance, cutPrefix := 128, text.CutHexPrefix
	if format == ASCII {
		tooManyForChance = 32
		cutPrefix = func(word string) (string, bool) { return strings.CutPrefix(strings.ToLower(word), "0b") }
	}
	if len(words) < 2 {
		return 0, ""
	}
	words = words[:len(words)-1] // the last may be cut short
	for _, word := range words {
		digits, prefixed := cutPrefix(word)
		if !prefixed && len(words) < tooManyForChance || len(digits) > 1 && digits[0] == '0' {
			return 0, ""
		}
		width = max(width, len(digits))
	}
	for _, word := range words {
		if digits, _ := cutPrefix(word); 0 < len(digits) && len(digits) < width {
			return width, word
		}
	}
	return 0, ""
}

// unevenWidths reports whether the words differ in length. It ignores the last
// one, which may be cut short.
func unevenWidths(words []string) bool {
	return len(words) > 2 && slices.ContainsFunc(words[:len(words)-1], func(word string) bool { return len(word) != len(words[0]) })
}

func firstNonHex(words []string) string {
	return words[max(slices.IndexFunc(words, func(word string) bool { return strings.Trim(word, "0123456789abcdefABCDEF") != "" }), 0)]
}

func shorten(word string) string {
	const longest = 24
	if runes := []rune(word); len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return word
}
