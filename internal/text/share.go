package text

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var sharePattern = regexp.MustCompile(`^(\d+(?:\.\d*)?|\.\d+) ?(%?)$`)

// ParseShare reads a percentage such as 10%, or a fraction such as 0.1. It
// returns the fraction, which must be from low to high.
func ParseShare(s string, low, high float64) (float64, error) {
	match := sharePattern.FindStringSubmatch(strings.TrimSpace(s))
	if match == nil {
		return 0, errors.New("not a share; write it like 10% or 0.1")
	}
	number := match[1]
	// Parsing with an exponent rounds once. Dividing by 100 afterwards would round twice,
	// and 7.3% could then differ from 0.073.
	asPercentage, _ := strconv.ParseFloat(number+"e-2", 64)
	share := asPercentage
	if match[2] == "" {
		share, _ = strconv.ParseFloat(number, 64)
	}
	switch {
	case low <= share && share <= high:
		return share, nil
	case low <= asPercentage && asPercentage <= high:
		return 0, fmt.Errorf("without a percent sign that means %s; did you mean %s%%?", FormatShare(share), number)
	}
	return 0, fmt.Errorf("it must be from %s to %s", FormatShare(low), FormatShare(high))
}

// FormatShare writes a fraction as a percentage.
func FormatShare(share float64) string { return strconv.FormatFloat(100*share, 'g', 12, 64) + "%" }
