//go:build linux || darwin

package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"
)

// streamCommand returns encrypt or decrypt, which is killed if the test stalls.
func streamCommand(t *testing.T, name string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, "sssc", name, "-k", filepath.Join(streamVectors, "aes-8.key"))
}

// openLine returns the two ends of a stand-in for a serial line.
func openLine(t *testing.T) (far, device *os.File) {
	far, device, err := pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	t.Cleanup(func() { far.Close(); device.Close() })
	return far, device
}

func TestStreamsRefuseTheUsersTerminal(t *testing.T) {
	_, terminal := openLine(t)
	encrypt, decrypt := streamCommand(t, "encrypt"), streamCommand(t, "decrypt")
	encrypt.Stdout, decrypt.Stdin = terminal, terminal
	for _, cmd := range []*exec.Cmd{encrypt, decrypt} {
		var stderr strings.Builder
		cmd.Stderr = &stderr
		cmd.Run()
		if cmd.ProcessState.ExitCode() != exitUsage || !strings.Contains(stderr.String(), "stty") {
			t.Errorf("%v: %v, saying %q", cmd.Args, cmd.ProcessState, &stderr)
		}
	}
}

func TestStreamsCrossARawSerialLine(t *testing.T) {
	far, device := openLine(t)
	if _, err := term.MakeRaw(int(device.Fd())); err != nil {
		t.Fatal(err)
	}
	go io.Copy(far, far) // a loopback plug
	encrypt, decrypt := streamCommand(t, "encrypt"), streamCommand(t, "decrypt")
	encrypt.Stdin = strings.NewReader("over the line")
	encrypt.Stdout = device
	decrypt.Stdin = device
	plaintext, _ := decrypt.StdoutPipe()
	if err := decrypt.Start(); err != nil {
		t.Fatal(err)
	}
	defer decrypt.Wait()
	defer decrypt.Process.Kill()
	if err := encrypt.Run(); err != nil {
		t.Fatal(err)
	}
	awaitText(t, plaintext, "over the line")
}

func TestALiveFeedUnderTheWrongKeyIsNotSilent(t *testing.T) {
	t.Parallel()
	decrypt := streamCommand(t, "decrypt")
	feed, _ := decrypt.StdinPipe()
	stderr, _ := decrypt.StderrPipe()
	if err := decrypt.Start(); err != nil {
		t.Fatal(err)
	}
	defer decrypt.Wait()
	defer feed.Close()
	go func() {
		for {
			if _, err := feed.Write(bytes.Repeat([]byte("not a stream "), 10)); err != nil {
				return
			}
			time.Sleep(100 * time.Millisecond)
		}
	}()
	awaitText(t, stderr, "no frame has verified")
}

func TestArmorMayGoToATerminal(t *testing.T) {
	screen, terminal := openLine(t)
	encrypt := streamCommand(t, "encrypt")
	encrypt.Args = append(encrypt.Args, "--armor")
	encrypt.Stdout = terminal
	if err := encrypt.Run(); err != nil {
		t.Fatal(err)
	}
	awaitText(t, screen, "-----END SSSC STREAM-----")
}

// Neither terminal is in raw mode until the command opens it.
func TestASerialWireNeedsNoStty(t *testing.T) {
	farIn, in := openLine(t)
	farOut, out := openLine(t)
	key := gcmKeyFile(t)
	receiver := newWireEnd(t, "decrypt", "-k", key, "--wire", "serial:"+out.Name())
	plaintext, _ := receiver.StdoutPipe()
	receiver.start(t)
	for deadline := time.Now().Add(time.Minute); !isRaw(out) && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	go io.Copy(farOut, farIn)
	sender := newWireEnd(t, "encrypt", "-k", key, "--repair", "10%", "--wire", "serial:"+in.Name())
	feed, _ := sender.StdinPipe()
	sender.start(t)
	for _, line := range logLines(3) {
		io.WriteString(feed, line)
		awaitText(t, plaintext, line)
	}
	feed.Close()
	sender.expect(t, 0, "")
	receiver.expect(t, 0, "")
}
