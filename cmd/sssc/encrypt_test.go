package main

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
)

var streamVectors, _ = filepath.Abs("../../testdata/streams")

func init() {
	// vector NAME...: copy frozen vectors here.
	scriptCommands["vector"] = func(ts *testscript.TestScript, _ bool, names []string) {
		for _, name := range names {
			ts.Check(os.WriteFile(ts.MkAbs(name), []byte(ts.ReadFile(filepath.Join(streamVectors, name))), 0o666))
		}
	}
	// drop FILE OFFSET: remove one byte.
	scriptCommands["drop"] = func(ts *testscript.TestScript, _ bool, args []string) {
		at, err := strconv.Atoi(args[1])
		ts.Check(err)
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), slices.Delete([]byte(ts.ReadFile(args[0])), at, at+1), 0o666))
	}
}

// startStream starts encrypt or decrypt, and ends it if it hangs.
func startStream(t *testing.T, stdin io.Reader, args ...string) (*exec.Cmd, io.Reader) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "sssc", append(args, "-k", filepath.Join(streamVectors, "wlh-32.key"))...)
	cmd.Stdin = stdin
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(time.Minute, func() { cmd.Process.Kill() })
	t.Cleanup(func() { watchdog.Stop() })
	return cmd, stdout
}

func newPipe(t *testing.T) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close(); w.Close() })
	return r, w
}

func TestATypedByteCrossesEncryptAndDecrypt(t *testing.T) {
	for _, format := range []string{"--bare=false", "--bare"} {
		keys, keyboard := newPipe(t)
		encrypt, wire := startStream(t, keys, "encrypt", format)
		decrypt, screen := startStream(t, wire, "decrypt", format)
		for _, typed := range []byte("hello") {
			keyboard.Write([]byte{typed})
			got := []byte{0}
			if _, err := screen.Read(got); err != nil || got[0] != typed {
				t.Fatalf("%s: typed %q, got %q, %v", format, typed, got, err)
			}
		}
		keyboard.Close()
		for _, cmd := range []*exec.Cmd{decrypt, encrypt} {
			if err := cmd.Wait(); err != nil {
				t.Errorf("%v: %v", cmd.Args, err)
			}
		}
	}
}

func TestInterruptedStreamsLeaveNoFile(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send an interrupt")
	}
	plaintext := make([]byte, 4<<20) // more than a pipe holds, so the command is at work
	encrypt, stdout := startStream(t, bytes.NewReader(plaintext), "encrypt")
	wire, _ := io.ReadAll(stdout)
	if err := encrypt.Wait(); err != nil {
		t.Fatal(err)
	}
	for command, input := range map[string][]byte{"encrypt": plaintext, "decrypt": wire} {
		dir := t.TempDir()
		stdin, feed := newPipe(t)
		cmd, _ := startStream(t, stdin, command, "-o", filepath.Join(dir, "out"))
		stdin.Close()
		if _, err := feed.Write(input); err != nil {
			t.Fatal(err)
		}
		cmd.Process.Signal(os.Interrupt)
		err := cmd.Wait()
		if left, _ := os.ReadDir(dir); err == nil || len(left) > 0 {
			t.Errorf("%s ended in %v, and left %v", command, err, left)
		}
	}
}
