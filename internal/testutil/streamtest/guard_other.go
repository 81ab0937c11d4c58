//go:build !unix

package streamtest

import "testing"

// Guarded returns size bytes. On this system it sets no guard pages.
func Guarded(t testing.TB, size int) []byte { return make([]byte, size) }
