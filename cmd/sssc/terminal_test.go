//go:build unix

package main

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
)

// rawEncrypt returns a command that is killed if the test stalls.
func rawEncrypt(t *testing.T, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	flags := []string{"raw", "encrypt", "--key", strings.Repeat("01", 16), "--iv", strings.Repeat("02", 48)}
	return exec.CommandContext(ctx, "sssc", append(flags, args...)...)
}

// startOnTerminal gives cmd a terminal for its output and a pipe for its input.
func startOnTerminal(t *testing.T, cmd *exec.Cmd) (stdin io.WriteCloser, screen *os.File) {
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	t.Cleanup(func() { screen.Close() })
	defer terminal.Close()
	cmd.Stdout, cmd.Stderr = terminal, terminal
	stdin, _ = cmd.StdinPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return stdin, screen
}

// awaitText reads until it has seen want.
func awaitText(t *testing.T, r io.Reader, want string) {
	t.Helper()
	var seen []byte
	for buffer := make([]byte, 256); !strings.Contains(string(seen), want); {
		n, err := r.Read(buffer)
		seen = append(seen, buffer[:n]...)
		if err != nil {
			t.Fatalf("saw %q, but not %q", seen, want)
		}
	}
}

func TestCiphertextIsKeptFromATerminal(t *testing.T) {
	cmd := rawEncrypt(t)
	_, screen := startOnTerminal(t, cmd)
	awaitText(t, screen, "refusing to write ciphertext to a terminal")
	go io.Copy(io.Discard, screen)
	cmd.Wait()
	if cmd.ProcessState.ExitCode() != exitUsage {
		t.Errorf("ended with %v", cmd.ProcessState)
	}
}

func TestATerminalShowsTheWarningAndProgress(t *testing.T) {
	cmd := rawEncrypt(t, "-o", filepath.Join(t.TempDir(), "out"))
	stdin, screen := startOnTerminal(t, cmd)
	stdin.Write(make([]byte, 5000))
	awaitText(t, screen, "wlh is a research cipher, and is broken")
	awaitText(t, screen, "encrypting")
	go io.Copy(io.Discard, screen)
	stdin.Close()
	if err := cmd.Wait(); err != nil {
		t.Error(err)
	}
}

func TestRawOutputFollowsInput(t *testing.T) {
	cmd := rawEncrypt(t)
	stdin, _ := cmd.StdinPipe()
	stdout, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer cmd.Wait()
	defer stdin.Close()
	for range 6 {
		stdin.Write([]byte{'x'})
		if _, err := io.ReadFull(stdout, make([]byte, 1)); err != nil {
			t.Fatalf("a byte was held back: %v", err)
		}
	}
}

func TestASignalLeavesNoFile(t *testing.T) {
	folder := t.TempDir()
	cmd := rawEncrypt(t, "-o", filepath.Join(folder, "out"))
	stdin, _ := cmd.StdinPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stdin.Write(make([]byte, 1<<20)) // more than a pipe holds, so the output is under way
	cmd.Process.Signal(syscall.SIGTERM)
	err := cmd.Wait()
	if left, _ := os.ReadDir(folder); err == nil || len(left) > 0 {
		t.Errorf("ended with %v, and left %v", err, left)
	}
}
