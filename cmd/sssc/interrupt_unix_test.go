//go:build unix

package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"
)

func TestAnInterruptedRunGivesItsSummary(t *testing.T) {
	key := filepath.Join(streamVectors, "aes-32.key")
	wire := filter(t, make([]byte, 2<<20), "sssc", "encrypt", "-k", key)
	for _, c := range []struct {
		args             []string
		signal           syscall.Signal
		message, summary string
	}{
		{[]string{"decrypt", "-k", key}, syscall.SIGTERM,
			`interrupted before the end of standard input: [1-9][\d,]+ bytes verified, 0 lost; the output file was not written\n$`,
			`^\{"event":"summary","verified":[1-9]\d+,"lost":0,"error":"interrupted"\}\n$`},
		{[]string{"channel", "--skip", "1"}, syscall.SIGTERM, `^$`, `\{"event":"summary","faults":1,"error":"interrupted"\}\n$`},
	} {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		out, report := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "report")
		cmd := exec.CommandContext(ctx, "sssc", append(c.args, "-o", out, "--report", report)...)
		var stderr bytes.Buffer
		cmd.Stderr = &stderr
		stdin, _ := cmd.StdinPipe()
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		stdin.Write(wire[:len(wire)-100]) // more than a pipe holds, so the command is at work
		cmd.Process.Signal(c.signal)
		cmd.Wait()
		if status := cmd.ProcessState.Sys().(syscall.WaitStatus); status.Signal() != c.signal {
			t.Errorf("%s ended with %v", c.args[0], cmd.ProcessState)
		}
		if !regexp.MustCompile(c.message).Match(stderr.Bytes()) {
			t.Errorf("%s said %q", c.args[0], &stderr)
		}
		if got := contentOf(t, report); !regexp.MustCompile(c.summary).Match(got) {
			t.Errorf("%s reported %s", c.args[0], got)
		}
		if left, _ := os.ReadDir(filepath.Dir(out)); len(left) > 0 {
			t.Errorf("%s left %v", c.args[0], left)
		}
	}
}

func TestAnIgnoredHangUpStaysIgnored(t *testing.T) {
	key := filepath.Join(streamVectors, "aes-32.key")
	wire := filter(t, make([]byte, 2<<20), "sssc", "encrypt", "-k", key)
	cmd := exec.CommandContext(t.Context(), "sh", "-c", `trap "" HUP; exec sssc decrypt -k "$0"`, key)
	cmd.Stdout = io.Discard
	stdin, _ := cmd.StdinPipe()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	stdin.Write(wire[:1<<20])
	cmd.Process.Signal(syscall.SIGHUP)
	stdin.Write(wire[1<<20:])
	stdin.Close()
	if err := cmd.Wait(); err != nil {
		t.Error(err)
	}
}
