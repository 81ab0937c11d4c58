//go:build unix

package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/testutil/streamtest"
)

// awaitLine reads standard error up to a line that has some words.
func (e *wireEnd) awaitLine(t *testing.T, words string) {
	t.Helper()
	said := ""
	for !strings.Contains(said, words) {
		line, err := e.stderr.ReadString('\n')
		said += line
		if err != nil {
			t.Fatalf("%s ended without saying %q:\n%s", e, words, said)
		}
	}
}

func TestSendAndReceiveAnswerSIGUSR1AndEndOnSIGHUP(t *testing.T) {
	for name, isOneWay := range map[string]bool{"link": false, "one-way": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			key, inbox, reports := gcmKeyFile(t), t.TempDir(), t.TempDir()
			path := tempFile(t, streamtest.Bytes(streamtest.Seeded("signals"), 3_000_000))
			start := func(command string, args ...string) *wireEnd {
				args = append([]string{command, "-k", key, "--report", filepath.Join(reports, command)}, args...)
				if isOneWay {
					args = append(args, "--one-way")
				}
				return newWireEnd(t, args...).start(t)
			}
			receiver := start("receive", "--wire", "udp-listen://127.0.0.1:0", inbox)
			receiver.awaitStatus(t, "no file is on its way")

			sender := start("send", "--rate", "100kB", "--wire", "udp://"+receiver.address, path)
			awaitFile(t, filepath.Join(inbox, ".sssc-partial", "*.p*"), 10_000)
			sender.awaitStatus(t, "file: ")

			for command, end := range map[string]*wireEnd{"receive": receiver, "send": sender} {
				end.Process.Signal(syscall.SIGHUP)
				end.expect(t, 1, "stopped before the end")
				report := contentOf(t, reports, command)
				hasStatus := bytes.Contains(report, []byte(`"event":"status","send_rate":`))
				if hasStatus == isOneWay || !bytes.Contains(report, []byte(`"event":"summary"`)) {
					t.Errorf("the report of %s is:\n%s", command, report)
				}
			}
		})
	}
}

func TestAnIdleWatcherKeepsItsLinkUp(t *testing.T) {
	t.Parallel()
	key, outbox := gcmKeyFile(t), t.TempDir()
	receiver := newWireEnd(t, "receive", "-k", key, "--follow", "--wire", "tcp-listen://127.0.0.1:0", t.TempDir()).start(t)
	sender := newWireEnd(t, "send", "-k", key, "--watch", outbox, "--wire", "tcp://"+receiver.address).start(t)
	// The receiver shows when the sender is far enough to take a signal.
	receiver.awaitStatus(t, "; out ")
	sender.awaitStatus(t, "; out ")
	receiver.Process.Kill()
	receiver.end()
	sender.awaitLine(t, "the link has broken")
	sender.Process.Signal(os.Interrupt)
	sender.expect(t, 0, "sent 0 files")
}

// awaitStatus asks an end for its status until that has some words.
func (e *wireEnd) awaitStatus(t *testing.T, words string) {
	t.Helper()
	for {
		e.Process.Signal(syscall.SIGUSR1)
		line, err := e.stderr.ReadString('\n')
		if err != nil {
			t.Fatalf("%s ended without saying %q", e, words)
		}
		if strings.Contains(line, words) {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
}
