package armor

import (
	"bytes"
	"unicode/utf8"
)

// sampleSize is how much of a source the diagnosis looks at.
const sampleSize = 64 << 10

const (
	convertedToUTF16 = "the input begins with a UTF-16 mark: it is binary data that was saved as text, as by > in Windows PowerShell, " +
		"which cannot be undone; write it again straight to a file, without >, or have it encrypted as armor"
	replacedBytes = "the input is full of U+FFFD: it is binary data that was read as UTF-8 text, " +
		"which cannot be undone; get it again in binary form, or have it encrypted as armor"
	convertedToUTF8 = "the input is binary data that was converted to UTF-8 from a code page; " +
		"convert it back, as with iconv, get it again in binary form, or have it encrypted as armor"
	convertedLineEnds = "every LF in the input follows a CR: it is binary data whose line ends were converted, as by FTP or Git in text mode; " +
		"copy it again in binary mode, or turn each CR LF back into LF"
)

// Diagnosis says, for a person, how the source was spoiled and what the cure is. It
// knows a binary stream that was converted as text, and lines of armor that are
// mistyped or out of order. It returns "" if the source's start shows no sign of those.
//
// Ask when nothing verified, and also when the stream proves damaged: a short
// frame can come through a conversion of line ends untouched.
func (d *Detection) Diagnosis() string {
	s := d.sample
	if d.Form != Binary || !hasControls(s) {
		return proofread(s)
	}
	count := func(part string) int { return bytes.Count(s, []byte(part)) }
	marked := bytes.HasPrefix(s, []byte("\xff\xfe")) || bytes.HasPrefix(s, []byte("\xfe\xff"))
	// Each limit is far from both a clean stream and a converted one.
	switch {
	case marked && count("\x00") > len(s)/8:
		return convertedToUTF16
	case count("\ufffd") > len(s)/16:
		return replacedBytes
	case isWideUTF8(s):
		return convertedToUTF8
	case count("\n") >= 2 && count("\n") == count("\r\n"):
		return convertedLineEnds
	}
	return ""
}

// hasControls tells what was binary from what was always text. A tenth of random
// bytes are control characters, and conversions leave those alone.
func hasControls(sample []byte) bool {
	controls := 0
	for _, c := range sample {
		if 0 < c && c < '\t' || '\r' < c && c < ' ' {
			controls++
		}
	}
	return controls > len(sample)/50
}

// isWideUTF8 recognizes valid UTF-8 in which many characters take several bytes.
func isWideUTF8(sample []byte) bool {
	const leastSize = 64
	if len(sample) < leastSize || utf8.RuneCount(sample) > len(sample)*7/8 {
		return false
	}
	// The last character may be cut short.
	for cut := range utf8.UTFMax {
		if utf8.Valid(sample[:len(sample)-cut]) {
			return true
		}
	}
	return false
}
