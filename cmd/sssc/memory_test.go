package main

import (
	"os"
	"strings"
	"testing"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

func TestALongSpanDoesNotKeepTheCollectorRunning(t *testing.T) {
	testenv.Slow(t, "encodes 40 MB with 100% parity")
	sender := newWireEnd(t, "encrypt", "-k", gcmKeyFile(t), "--repair", "100%", "--span", "128MiB",
		"--rate", "400Mbit", "--wire", "udp://127.0.0.1:"+freePort("udp"), tempFile(t, make([]byte, 40e6)))
	sender.Env = append(os.Environ(), "GODEBUG=gctrace=1")
	code, said := sender.start(t).end()
	// The runtime writes one line for each collection.
	if collections := strings.Count(said, " MB goal"); code != 0 || collections == 0 || collections > 30 {
		t.Errorf("exit code %d, after %d collections", code, collections)
	}
}
