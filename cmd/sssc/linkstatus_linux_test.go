package main

import (
	"io"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
)

func TestAStatusLineIsDrawnOverAndCutToTheTerminal(t *testing.T) {
	var screen strings.Builder
	line := statusLine{terminal: &screen, columns: func() int { return 9 }}
	line.draw("a long status")
	line.draw("short")
	line.clear()
	line.clear()
	if want := "\ra long s" + "\rshort   " + "\r     \r"; screen.String() != want {
		t.Errorf("got %q; want %q", screen.String(), want)
	}
}

func TestALinkShowsItsStatusOnATerminalAndEndsWithItsSummary(t *testing.T) {
	t.Parallel()
	screen, terminal, err := pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	defer screen.Close()
	key, port := newLinkKey(t), freePort("tcp")
	startLink(t, key, "tcp-listen://:"+port)
	watched := exec.CommandContext(t.Context(), "sssc", "link", "-k", key, "--wire", "tcp://127.0.0.1:"+port, "--plain", "tcp-listen://:0")
	watched.Stderr = terminal
	if err := watched.Start(); err != nil {
		t.Fatal(err)
	}
	terminal.Close()
	awaitText(t, screen, "\rout 0 bytes/s, in 0 bytes/s")
	watched.Process.Signal(syscall.SIGTERM)
	rest, _ := io.ReadAll(screen)
	watched.Wait()
	if !strings.HasSuffix(string(rest), " \rsssc: 0 bytes sent; 0 bytes verified, 0 lost\r\n") {
		t.Errorf("the screen ends with %q", rest)
	}
}
