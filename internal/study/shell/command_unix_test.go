//go:build unix

package shell_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/study/shell"
)

func TestCommandPassesBytesThrough(t *testing.T) {
	query := bytes.Repeat([]byte{0, '\n', '\r', 0xff}, 50_000) // more than a pipe holds
	answer, err := shell.Oracle("echo chatter >&2; cat | cat", time.Minute)(t.Context(), query)
	if err != nil || !bytes.Equal(answer, query) {
		t.Errorf("%d bytes came back as %d: %v", len(query), len(answer), err)
	}
}

func TestCommandErrors(t *testing.T) {
	for line, want := range map[string]string{
		"echo no such key >&2; exit 7 # secret": `(exit status 7), saying "no such key"`,
		"exit 1 # secret":                       "(exit status 1)",
		"yes secret":                            "with more than",
	} {
		_, err := shell.Oracle(line, time.Minute)(t.Context(), make([]byte, 100))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", line, err, want)
		}
	}
	if _, err := shell.Oracle("sleep 600", 50*time.Millisecond)(t.Context(), nil); !errors.Is(err, shell.ErrTimeout) {
		t.Errorf("a command that hangs: %v", err)
	}
}

// A child of the shell holds a FIFO open, so its reader sees the child end.
func TestCommandEndsItsWholePipeline(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "fifo")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("FIFO", fifo)
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() {
		file, err := os.Open(fifo) // waits for the child
		cancel()
		if err == nil {
			_, err = io.ReadAll(file)
			file.Close()
		}
		ended <- err
	}()
	if _, err := shell.Oracle(`sleep 600 >"$FIFO" | cat`, time.Minute)(ctx, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled command: %v", err)
	}
	select {
	case err := <-ended:
		if err != nil {
			t.Error(err)
		}
	case <-time.After(time.Minute):
		t.Error("the shell's child outlived the query")
	}
}
