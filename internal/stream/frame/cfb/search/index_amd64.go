//go:build !purego

package search

import (
	"bytes"

	"github.com/sssc/sssc/internal/cpu"
)

const (
	width      = 32
	prefixSize = 4
)

func index(text, needle []byte) int {
	start := 0
	for cpu.Has(cpu.AVX2) && len(needle) >= prefixSize {
		places := len(text) - start - len(needle) + 1
		if places < width {
			break
		}
		i := findPrefixAVX2(&text[start], places, &needle[0])
		if i < 0 {
			return -1
		}
		start += i
		if bytes.HasPrefix(text[start:], needle) {
			return start
		}
		start++
	}
	if i := bytes.Index(text[start:], needle); i >= 0 {
		return start + i
	}
	return -1
}
