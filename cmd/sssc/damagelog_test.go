package main

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"

	"github.com/sssc/sssc"
)

func TestRoutineRepairsHideNeitherACutNorANewStream(t *testing.T) {
	key := gcmKey(t)
	first := encrypted(t, make([]byte, 100_000), key, sssc.WriterOptions{Repair: 0.5, FrameSize: 256, Span: 4096}, false)
	for at := 1000; at < len(first); at += 3000 {
		first[at] ^= 1
	}
	second := encrypted(t, []byte("after the restart"), key, sssc.WriterOptions{}, false)
	cmd := exec.Command("sssc", "decrypt", "--follow", "-k", tempFile(t, key.Encode()), tempFile(t, append(first[:len(first)/2], second...)))
	var said bytes.Buffer
	cmd.Stderr = &said
	cmd.Run()
	for _, want := range []string{"more follows", "cut off at offset", "took up stream"} {
		if !strings.Contains(said.String(), want) {
			t.Errorf("%q is missing from:\n%s", want, &said)
		}
	}
}
