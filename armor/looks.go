package armor

// What bytes look like. Looks only say where a search for frames is worth its
// time. A frame that verifies is what decides.

import (
	"bytes"
	"encoding/binary"
	"strings"
)

const highBits = 0x8080808080808080

// longRun is more ASCII than ever stands in a row in ciphertext, and less than the
// text of the shortest stream.
const longRun = 64

// mayHoldText reports whether data has 16 ASCII bytes in a row that are not all
// zeros, as any line of armor or base64 has. It spares the slow text decoders
// nearly all of a disk image or of noise.
func mayHoldText(data []byte) bool {
	for ; len(data) >= 16; data = data[16:] {
		if all := binary.LittleEndian.Uint64(data) | binary.LittleEndian.Uint64(data[8:]); all&highBits == 0 && all != 0 {
			return true
		}
	}
	return false
}

// findLongRun returns where the first long run of text begins in data, or -1. It looks
// at one word in each stride, and so may miss a run that is shorter than that and a word.
func findLongRun(data []byte, stride int) int {
	for at := 0; at+8 <= len(data); at += stride {
		word := binary.LittleEndian.Uint64(data[at:])
		if word&highBits != 0 || word == 0 {
			continue
		}
		start := at - asciiSuffix(data[:at])
		if at-start+asciiPrefix(data[at:min(at+longRun, len(data))]) >= longRun {
			return start
		}
	}
	return -1
}

// asciiPrefix returns how many ASCII bytes data begins with.
func asciiPrefix(data []byte) int {
	n := 0
	for n+8 <= len(data) && binary.LittleEndian.Uint64(data[n:])&highBits == 0 {
		n += 8
	}
	for n < len(data) && data[n] < 0x80 {
		n++
	}
	return n
}

// asciiSuffix returns how many ASCII bytes data ends in, up to twice a long run.
func asciiSuffix(data []byte) int {
	n := 0
	for n < min(len(data), 2*longRun) && data[len(data)-1-n] < 0x80 {
		n++
	}
	return n
}

func isASCII(data []byte) bool { return asciiPrefix(data) == len(data) }

// digitRun is more base64 digits than stand together in words or in ciphertext, and
// fewer than a line of armor or base64 has.
const digitRun = 32

// isDigitOrZero lets a run of digits go on through the zeros of UTF-16.
func isDigitOrZero(c byte) bool { return c == 0 || isDigit(c) }

// leadingDigits returns how many digits text begins with.
func leadingDigits(text []byte) int {
	n := 0
	for n < len(text) && isDigitOrZero(text[n]) {
		n++
	}
	return n
}

// trailingDigits returns the digits that text ends in.
func trailingDigits(text []byte) []byte {
	start := len(text)
	for start > 0 && isDigitOrZero(text[start-1]) {
		start--
	}
	return text[start:]
}

// findDigitRun returns where the first run of digits begins, or -1.
func findDigitRun(text []byte) int {
	// Each candidate is checked from its end, so that a word rules out all that reach over it.
	for end := digitRun; end <= len(text); {
		start := end
		for start > end-digitRun && isDigitOrZero(text[start-1]) {
			start--
		}
		if start > end-digitRun {
			end = start + digitRun
			continue
		}
		if bytes.Count(text[start:end], []byte{0}) <= digitRun/2 {
			return start
		}
		end += digitRun / 2
	}
	return -1
}

// mayHoldLines reports whether binary data has text in it with a run of digits.
func mayHoldLines(data []byte) bool {
	// This sees all of a binary stream, and each cache line that it touches costs time.
	// A stream with any plaintext is longer than this as text.
	const stride = 2 * longRun
	for start := findLongRun(data, stride); start >= 0; start = findLongRun(data, stride) {
		end := start + asciiPrefix(data[start:])
		if findDigitRun(data[start:end]) >= 0 {
			return true
		}
		data = data[end:]
	}
	return false
}

// looksRandom reports whether data has the high bytes and the control characters of
// ciphertext. Text in any encoding lacks one or the other.
func looksRandom(data []byte) bool {
	high := 0
	for _, c := range data {
		high += int(c >> 7)
	}
	return high > len(data)/3 && hasControls(data)
}

var (
	beginMark = []byte(strings.TrimSpace(beginLine))
	endMark   = []byte(strings.TrimSpace(endLine))
)

// lookAhead is how far past a step cutPart looks, so that the step's edge cuts neither
// of armor's marks, and hides no run of text.
const lookAhead = 4 * longRun

// cutPart splits up to about a step off the input, such that no stream gives way to
// another form within it. A part is all ASCII, or has no long run of text. Armor's
// first line begins a part, and its last line ends one.
func cutPart(input []byte) (part, rest []byte) {
	window := input[:min(len(input), stepSize+lookAhead)]
	end := min(len(window), stepSize)
	text := window[:asciiPrefix(window)]
	if len(text) == 0 {
		if start := findLongRun(window, longRun); start >= 0 {
			end = min(end, start)
		}
		return input[:end], input[end:]
	}
	end = min(end, len(text))
	if begin := bytes.Index(text[1:], beginMark); begin >= 0 {
		end = min(end, 1+begin)
	}
	if last := bytes.Index(text, endMark); last >= 0 && last < end {
		end = afterLineEnd(text, last+len(endMark))
	}
	return input[:end], input[end:]
}

// afterLineEnd returns the index after the line end that stands at an index, if one does.
func afterLineEnd(text []byte, index int) int {
	for _, c := range []byte("\r\n") {
		if index < len(text) && text[index] == c {
			index++
		}
	}
	return index
}
