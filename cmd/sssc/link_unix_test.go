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

	"github.com/sssc/sssc/internal/keys"
)

func newLinkKey(t *testing.T) (path string) {
	path = filepath.Join(t.TempDir(), "link.key")
	if err := os.WriteFile(path, keys.Must(keys.Generate(keys.AES, 8)).Encode(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

type linkProcess struct {
	*exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr io.ReadCloser
}

func startLink(t *testing.T, key, wire string) linkProcess {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	cmd := exec.CommandContext(ctx, "sssc", "link", "-k", key, "--wire", wire)
	p := linkProcess{cmd, keys.Must(cmd.StdinPipe()), keys.Must(cmd.StdoutPipe()), keys.Must(cmd.StderrPipe())}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		cmd.Wait()
	})
	return p
}

// startLinkPair returns two ends, once a byte has gone each way.
func startLinkPair(t *testing.T) (a, b linkProcess) {
	key, port := newLinkKey(t), freePort("tcp")
	a, b = startLink(t, key, "tcp-listen://:"+port), startLink(t, key, "tcp://127.0.0.1:"+port)
	io.WriteString(a.stdin, "a")
	io.WriteString(b.stdin, "b")
	awaitText(t, a.stdout, "b")
	awaitText(t, b.stdout, "a")
	return a, b
}

func (p linkProcess) expectExit(t *testing.T, code int, message string) {
	t.Helper()
	said, _ := io.ReadAll(p.stderr)
	p.Wait()
	if p.ProcessState.ExitCode() != code || !strings.Contains(string(said), message) {
		t.Errorf("%v after %q; want exit code %d and %q", p.ProcessState, said, code, message)
	}
}

func TestSignalsEndALinkCleanly(t *testing.T) {
	a, b := startLinkPair(t)
	a.Process.Signal(os.Interrupt)
	a.expectExit(t, 0, "1 byte sent; 1 byte verified, 0 lost")
	awaitText(t, b.stderr, "peer down: it has left")
	b.Process.Signal(syscall.SIGTERM)
	b.expectExit(t, 0, "1 byte sent; 1 byte verified, 0 lost")
}

func TestALinkWhosePeerWasKilledExitsWith3(t *testing.T) {
	a, b := startLinkPair(t)
	b.Process.Kill()
	awaitText(t, a.stderr, "peer down")
	a.Process.Signal(syscall.SIGTERM)
	a.expectExit(t, exitNegative, "the peer was cut off at offset 1")
}

func TestALinkWhoseOutputClosesFails(t *testing.T) {
	a, b := startLinkPair(t)
	a.stdout.Close()
	io.WriteString(b.stdin, "more")
	a.expectExit(t, exitFailed, "standard output: broken pipe")
}

func TestALinkHintsAtAWrongKey(t *testing.T) {
	t.Parallel()
	port := freePort("udp")
	a := startLink(t, newLinkKey(t), "udp-listen://:"+port)
	startLink(t, newLinkKey(t), "udp://127.0.0.1:"+port)
	awaitText(t, a.stderr, "no frame verifies; check that both ends have the same key")
}
