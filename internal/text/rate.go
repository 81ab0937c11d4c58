package text

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	bitRate = regexp.MustCompile(`^(.*[^bB])(?:(?i:bits?(?:/s)?)|bps)$`)
	// People write 10Mb and 10mb/s for bits and for bytes alike.
	doubtfulRate = regexp.MustCompile(`(?:[KMGT]i?b|b/s)$`)
	perSecond    = regexp.MustCompile(`(?:/s|(B)ps)$`)
)

// ParseRate reads a speed, and returns it in bytes a second. It is a size, as
// in 4000, 64KiB or 10MB/s, or a number of bits, as in 32kbit or 100Mbps.
func ParseRate(s string) (float64, error) {
	s = strings.TrimSpace(s)
	if doubtfulRate.MatchString(s) {
		return 0, errors.New("b could mean bits or bytes; write it like 10Mbit or 10MB")
	}
	size := perSecond.ReplaceAllString(s, "$1")
	perByte := 1.0
	if match := bitRate.FindStringSubmatch(s); match != nil {
		size = match[1]
		perByte = 8
	}
	n, err := ParseSize(size)
	switch {
	case errors.Is(err, errNotASize):
		return 0, errors.New("not a rate; write bytes a second like 4000 or 10MB, or bits like 32kbit or 100Mbit")
	case err != nil:
		return 0, err
	case n == 0:
		return 0, errors.New("a rate must be more than 0")
	}
	return float64(n) / perByte, nil
}

// FormatRate writes bytes a second in bits, in a form that [ParseRate] reads.
func FormatRate(bytesPerSecond float64) string {
	bits := 8 * bytesPerSecond
	prefixes := []string{"", "k", "M", "G", "T"}
	for bits >= 1000 && len(prefixes) > 1 {
		bits /= 1000
		prefixes = prefixes[1:]
	}
	return fmt.Sprintf("%s%sbit", strconv.FormatFloat(bits, 'g', 15, 64), prefixes[0])
}
