// Package search finds a frame's marker in plaintext.
//
// bytes.Index stops at each byte that equals the needle's first byte. In compressed
// data that is one byte in 256, which makes the search cost as much as the frame's
// MAC. The kernel here stops only where four bytes match.
package search

// Index is bytes.Index, for a needle of a few bytes that seldom occurs.
func Index(text, needle []byte) int { return index(text, needle) }
