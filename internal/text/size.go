package text

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
)

var sizePattern = regexp.MustCompile(`^((?:\d{1,3}(?:,\d{3})+|\d+(?:_\d+)*)(?:\.\d+)?(?:e\+?\d{1,3})?) ?(?:([kmgt])(i?))?b?$`)

// In much of Europe 100.000 is a hundred thousand, and must not pass for a hundred.
var dottedThousands = regexp.MustCompile(`^[1-9]\d{0,2}\.\d{3} ?b?$`)

var errNotASize = errors.New("not a size; write it like 4096, 1e6, 10M or 64KiB")

// ParseSize reads a count such as 1000000, 1e6, 1_000_000, 1.5GB, 10M or 64KiB.
// k, M, G and T are powers of 1000, and Ki, Mi, Gi and Ti powers of 1024.
func ParseSize(s string) (int64, error) {
	const longest = 64
	match := sizePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(s)))
	if match == nil || len(s) > longest {
		return 0, errNotASize
	}
	if dottedThousands.MatchString(match[0]) {
		return 0, errors.New("the point could mark thousands or a fraction; leave it out")
	}
	size, _ := new(big.Rat).SetString(strings.NewReplacer("_", "", ",", "").Replace(match[1]))
	base := big.NewRat(1000, 1)
	if match[3] != "" {
		base.SetInt64(1024)
	}
	if prefix := match[2]; prefix != "" {
		for range 1 + strings.Index("kmgt", prefix) {
			size.Mul(size, base)
		}
	}
	switch {
	case !size.IsInt():
		return 0, errors.New("not a whole number")
	case !size.Num().IsInt64():
		return 0, errors.New("too large; a size is less than 2^63")
	}
	return size.Num().Int64(), nil
}

// FormatSize writes a number of bytes for a person, to three figures or so.
func FormatSize(n int64) string {
	if n == 1 {
		return "1 byte"
	}
	if n < 1024 {
		return fmt.Sprintf("%d bytes", n)
	}
	value, prefix := float64(n)/1024, 0
	for ; value >= 1024; value /= 1024 {
		prefix++
	}
	return fmt.Sprintf("%s %ciB", strings.TrimSuffix(fmt.Sprintf("%.1f", value), ".0"), "KMGTPE"[prefix])
}

// FormatCount writes n exactly, with a comma before each three digits.
func FormatCount(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
