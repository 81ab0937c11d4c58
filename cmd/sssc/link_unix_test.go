//go:build unix

package main

import (
	"context"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sssc/sssc/internal/keys"
)

func newLinkKey(t *testing.T) (path string) {
	path = filepath.Join(t.TempDir(), "link.key")
	if err := os.WriteFile(path, keys.Must(keys.Generate(keys.AESGCM, 8)).Encode(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

type linkProcess struct {
	*exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr io.ReadCloser
}

func startLink(t *testing.T, key, wire string, flags ...string) linkProcess {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	cmd := exec.CommandContext(ctx, "sssc", append([]string{"link", "-k", key, "--wire", wire}, flags...)...)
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

func TestSignalsEndAnIdleLinkCleanly(t *testing.T) {
	key, port := newLinkKey(t), freePort("tcp")
	a, b := startLink(t, key, "tcp-listen://:"+port), startLink(t, key, "tcp://127.0.0.1:"+port)
	awaitText(t, a.stderr, "peer up")
	awaitText(t, b.stderr, "peer up")
	a.Process.Signal(os.Interrupt)
	a.expectExit(t, 0, "0 bytes sent; 0 bytes verified, 0 lost")
	awaitText(t, b.stderr, "peer down: it has left")
	b.Process.Signal(syscall.SIGTERM)
	b.expectExit(t, 0, "0 bytes sent; 0 bytes verified, 0 lost")
}

func TestSIGUSR1GivesTheStatus(t *testing.T) {
	key, port, report := newLinkKey(t), freePort("tcp"), filepath.Join(t.TempDir(), "report")
	a, b := startLink(t, key, "tcp-listen://:"+port, "--report", report), startLink(t, key, "tcp://127.0.0.1:"+port)
	io.WriteString(b.stdin, strings.Repeat("data", 1000)+"end")
	awaitText(t, a.stdout, "end")
	a.Process.Signal(syscall.SIGUSR1)
	awaitText(t, a.stderr, "sssc: out 0 bytes/s, in ")
	a.Process.Signal(syscall.SIGTERM)
	a.expectExit(t, exitNegative, "4,003 bytes verified")
	status := regexp.MustCompile(`{"event":"status","send_rate":0,"receive_rate":[1-9]\d*,"round_trip_ms":[\d.]+,"resent":0,"corrected":0,"queued":0,"time":"`)
	if lines := keys.Must(os.ReadFile(report)); !status.Match(lines) {
		t.Errorf("the report is %s", lines)
	}
}

func TestAHangUpEndsALinkWithItsSummary(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("SIGHUP is ignored here, and the link inherits that")
	}
	a, b := startLinkPair(t)
	a.Process.Signal(syscall.SIGHUP)
	a.expectExit(t, exitNegative, "1 byte sent, and the rest of the input not sent; 1 byte verified")
	awaitText(t, b.stderr, "peer down: it has left")
}

func TestASenderThatIsRestartedInMidFileEarnsNoAdviceOnLinger(t *testing.T) {
	key, port := newLinkKey(t), freePort("udp")
	receiver := startLink(t, key, "udp-listen://:"+port)
	receiver.stdin.Close()
	for _, piece := range []string{"first", "second"} {
		sender := startLink(t, key, "udp://127.0.0.1:"+port)
		io.WriteString(sender.stdin, piece)
		awaitText(t, receiver.stdout, piece)
		if piece == "first" {
			sender.Process.Kill()
		} else {
			sender.stdin.Close()
		}
	}
	said := string(keys.Must(io.ReadAll(receiver.stderr)))
	receiver.Wait()
	const summary = "11 bytes verified, and an unknown number lost where the peer was cut off\n"
	if receiver.ProcessState.ExitCode() != exitNegative || !strings.HasSuffix(said, summary) || strings.Contains(said, "--linger") {
		t.Errorf("%v after:\n%s", receiver.ProcessState, said)
	}
}

func TestALinkThatStopsWaitingForAPipeAdvisesLinger(t *testing.T) {
	t.Parallel()
	key, port := newLinkKey(t), freePort("tcp")
	a, b := startLink(t, key, "tcp-listen://:"+port, "--linger", "0s"), startLink(t, key, "tcp://127.0.0.1:"+port)
	io.WriteString(b.stdin, "b")
	awaitText(t, a.stdout, "b")
	io.WriteString(a.stdin, "a")
	a.stdin.Close()
	a.expectExit(t, exitNegative, "give this end a longer --linger")
}

func TestALinkThatIsStoppedInTheMiddleOfAPipeExitsWith3(t *testing.T) {
	a, b := startLinkPair(t)
	a.Process.Signal(os.Interrupt)
	a.expectExit(t, exitNegative, "the input from offset 1 on was not sent")
	awaitText(t, b.stderr, "the peer was cut off at offset 1")
	b.Process.Signal(syscall.SIGTERM)
	b.expectExit(t, exitNegative, "1 byte verified, and an unknown number lost where the peer was cut off")
}

func TestAnUnreadReportHoldsUpNeitherTheLinkNorASignal(t *testing.T) {
	t.Parallel()
	key, port, fifo := newLinkKey(t), freePort("tcp"), filepath.Join(t.TempDir(), "report")
	if err := unix.Mkfifo(fifo, 0o600); err != nil {
		t.Skip(err)
	}
	a, b := startLink(t, key, "tcp-listen://:"+port, "--report", fifo), startLink(t, key, "tcp://127.0.0.1:"+port)
	io.WriteString(b.stdin, "through")
	awaitText(t, a.stdout, "through")
	a.Process.Signal(syscall.SIGTERM)
	a.expectExit(t, exitFailed, "nothing reads it")
}

func TestALinkWhosePeerWasKilledExitsWith3(t *testing.T) {
	a, b := startLinkPair(t)
	b.Process.Kill()
	awaitText(t, a.stderr, "peer down")
	a.Process.Signal(syscall.SIGTERM)
	a.expectExit(t, exitNegative, "the peer was cut off at offset 1")
}

func TestALinkWhoseOutputClosesFailsAndItsReportSaysWhy(t *testing.T) {
	key, port, report := newLinkKey(t), freePort("tcp"), filepath.Join(t.TempDir(), "report")
	a, b := startLink(t, key, "tcp-listen://:"+port, "--report", report), startLink(t, key, "tcp://127.0.0.1:"+port)
	a.stdout.Close()
	io.WriteString(b.stdin, "more")
	a.expectExit(t, exitFailed, "standard output: broken pipe")
	summary := regexp.MustCompile(`"error":"standard output: broken pipe","time":"[^"]+"}\n$`)
	if lines := keys.Must(os.ReadFile(report)); !summary.Match(lines) {
		t.Errorf("the report is %s", lines)
	}
}

func TestALinkHintsAtAWrongKey(t *testing.T) {
	t.Parallel()
	port := freePort("udp")
	a := startLink(t, newLinkKey(t), "udp-listen://:"+port)
	startLink(t, newLinkKey(t), "udp://127.0.0.1:"+port)
	awaitText(t, a.stderr, "no frame verifies; check that both ends have the same key")
}
