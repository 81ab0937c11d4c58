package testenv

import (
	"fmt"
	"os"
	"testing"
)

// sizeVariable chooses between the two sizes of a test run: "quick", which is
// the default, and "full".
const sizeVariable = "SSSC_TEST"

// Quick reports whether this is a quick run, which tries every feature on a
// sample of its cases. SSSC_TEST=full asks for all of them.
func Quick() bool {
	// The variable is read on every call, because go test's cache only notices
	// the variables that are read while tests run.
	size := os.Getenv(sizeVariable)
	if size != "" && size != "quick" && size != "full" {
		panic(fmt.Sprintf("%s is %q, and must be quick or full", sizeVariable, size))
	}
	return size != "full"
}

// Pick returns its first argument in a quick run, and its second in a full one.
func Pick[T any](quick, full T) T {
	if Quick() {
		return quick
	}
	return full
}

// Slow skips a test in a quick run. The reason says what takes the time, as in
// "works on 64 MiB".
func Slow(t testing.TB, reason string) {
	t.Helper()
	if Quick() {
		t.Skipf("this test %s; set %s=full to run it", reason, sizeVariable)
	}
}
