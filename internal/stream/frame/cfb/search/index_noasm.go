//go:build !amd64 || purego

package search

import "bytes"

func index(text, needle []byte) int { return bytes.Index(text, needle) }
