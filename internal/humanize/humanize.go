// Package humanize writes numbers for people to read.
package humanize

import "strconv"

// Int writes n with commas between its thousands.
func Int[T int | int64](n T) string {
	s := strconv.FormatInt(int64(n), 10)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Count writes n and a noun, which gains an s unless n is 1.
func Count[T int | int64](n T, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Int(n) + " " + noun
}
