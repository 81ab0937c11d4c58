// Package search finds a frame's marker in plaintext.
//
// bytes.Index stops at each byte that equals the needle's first: once in 256 on
// compressed data, where that costs as much as the MAC. The kernel here stops
// only where four bytes match.
package search

// Index is bytes.Index, for a needle of a few bytes that seldom occurs.
func Index(text, needle []byte) int { return index(text, needle) }
