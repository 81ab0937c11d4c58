package sbox

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/wlh"
)

const (
	entries = len(wlh.SBox{})
	forms   = "an S-box file is 256 raw bytes, or 256 numbers in hex or decimal"
)

var (
	number = regexp.MustCompile(`^(0[xX])?[0-9a-fA-F]+$`)
	word   = regexp.MustCompile(`^[^-+.\d]`)
)

// isHex reports whether numbers cannot be decimal.
func isHex(numbers string) bool { return strings.ContainsFunc(numbers, unicode.IsLetter) }

func isControl(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }

// Parse reads 256 raw bytes, or 256 numbers as hex or decimal text. Text may
// have comments after # or //, and title lines before the numbers.
func Parse(data []byte) (*wlh.SBox, error) {
	content := text.Decode(data)
	isText := !strings.ContainsFunc(content, func(r rune) bool { return r == unicode.ReplacementChar || isControl(r) })
	if len(data) == entries && !isText {
		return (*wlh.SBox)(slices.Clone(data)), nil
	}
	fields, err := numbers(content)
	if len(fields) < entries/16 && strings.ContainsFunc(content, isControl) {
		return nil, fmt.Errorf("it is %d bytes and is not text; %s", len(data), forms)
	}
	if err != nil {
		return nil, err
	}
	if len(fields) == entries {
		return parseEntries(fields)
	}
	// Hex may also run on, several entries to a group.
	joined := strings.Join(fields, " ")
	table, err := text.ParseHex(joined)
	if err != nil || len(table) != entries || !isHex(joined) {
		return nil, fmt.Errorf("it holds %d numbers; %s", len(fields), forms)
	}
	return (*wlh.SBox)(table), nil
}

// numbers returns the fields of every line from the first that is all numbers.
func numbers(content string) (all []string, err error) {
	var doubtful error // about a title that is mostly numbers
	for i, line := range strings.Split(content, "\n") {
		fields := text.Fields(text.StripComments(line))
		var bad []string
		for j, field := range fields {
			fields[j] = dropPoint(field)
			if !number.MatchString(fields[j]) {
				bad = append(bad, field)
			}
		}
		if len(bad) == 0 {
			all = append(all, fields...)
			continue
		}
		err := fmt.Errorf("line %d: %.20q is not a number from 0 to 255; %s", i+1, bad[0], forms)
		isTitle := len(all) == 0 && len(fields) < entries && word.MatchString(bad[0])
		if !isTitle {
			return all, err
		}
		if len(fields) >= 8*len(bad) {
			doubtful = err
		}
	}
	if len(all) == entries {
		return all, nil
	}
	return all, doubtful
}

// dropPoint rewrites a whole number that a spreadsheet or NumPy saved as 7.0 or
// 2.33e+02. It gets three digits, which says that it is decimal.
func dropPoint(field string) string {
	if !strings.Contains(field, ".") {
		return field
	}
	if value, err := strconv.ParseFloat(field, 64); err == nil && value == math.Trunc(value) && value >= 0 && value < 256 {
		return fmt.Sprintf("%03d", int(value))
	}
	return field
}

func parseEntries(fields []string) (*wlh.SBox, error) {
	base := 10
	if slices.ContainsFunc(fields, isHex) {
		base = 16
	} else if !slices.ContainsFunc(fields, func(field string) bool { return len(field) != 2 }) {
		return nil, errors.New("every number has two digits, so they could be hex or decimal; write 0x before hex, or a third digit for decimal")
	}
	s := new(wlh.SBox)
	for i, field := range fields {
		digits, _ := text.CutHexPrefix(field)
		value, err := strconv.ParseUint(digits, base, 8)
		if err != nil {
			return nil, fmt.Errorf("number %d, %.20s, does not fit a byte when the file is read in base %d; write them all in one base, from 0 to 255", i+1, field, base)
		}
		s[i] = byte(value)
	}
	return s, nil
}
