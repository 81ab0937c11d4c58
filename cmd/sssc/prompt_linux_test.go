package main

import (
	"bytes"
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
	"golang.org/x/sys/unix"

	"github.com/sssc/sssc/internal/testutil/keytest"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// A dialogue is a command with a terminal of its own. Its standard input and
// output are pipes, and its messages go to the terminal.
type dialogue struct {
	t        *testing.T
	cmd      *exec.Cmd
	stdout   bytes.Buffer
	user     *os.File // the side with the keyboard and the screen
	terminal *os.File
	screen   string // all that has shown
	unread   string // the part of it after the last await
}

// detached returns a command that has no terminal, and is killed if it stalls.
func detached(t *testing.T, stdin io.Reader, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "sssc", args...)
	cmd.Stdin = stdin
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	return cmd
}

func startDialogue(t *testing.T, stdin io.Reader, args ...string) *dialogue {
	t.Helper()
	d := &dialogue{t: t, cmd: detached(t, stdin, args...)}
	var err error
	d.user, d.terminal, err = pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	t.Cleanup(func() { d.user.Close(); d.terminal.Close() })
	d.cmd.Stdout = &d.stdout
	d.cmd.Stderr = d.terminal
	d.cmd.SysProcAttr.Setctty = true
	d.cmd.SysProcAttr.Ctty = syscall.Stderr
	if err := d.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		d.cmd.Wait()
		d.terminal.WriteString(endOfDialogue)
	}()
	return d
}

const endOfDialogue = "<the command has ended>"

func (d *dialogue) await(want string) {
	d.t.Helper()
	for buffer := make([]byte, 1024); !strings.Contains(d.unread, want); {
		if strings.Contains(d.unread, endOfDialogue) {
			d.t.Fatalf("saw %q, but not %q", d.screen, want)
		}
		n, err := d.user.Read(buffer)
		if err != nil {
			d.t.Fatal(err)
		}
		d.screen += string(buffer[:n])
		d.unread += string(buffer[:n])
	}
	_, d.unread, _ = strings.Cut(d.unread, want)
}

func (d *dialogue) answer(question, answer string) {
	d.t.Helper()
	d.await(question)
	d.user.WriteString(answer + "\r")
}

func (d *dialogue) mode() *unix.Termios {
	mode, err := unix.IoctlGetTermios(int(d.terminal.Fd()), getTermios)
	if err != nil {
		d.t.Fatal(err)
	}
	return mode
}

func (d *dialogue) echoes() bool { return d.mode().Lflag&unix.ECHO != 0 }

// end waits for an exit code, of which -1 is death by a signal, and returns the output.
func (d *dialogue) end(code int, message string) string {
	d.t.Helper()
	d.await(message)
	d.await(endOfDialogue)
	if d.cmd.ProcessState.ExitCode() != code {
		d.t.Errorf("ended with %v, want %d: %q", d.cmd.ProcessState, code, d.screen)
	}
	if !d.echoes() {
		d.t.Error("echo stayed off")
	}
	if strings.Contains(d.screen, testPassphrase) || strings.Contains(d.screen, keytest.PIN+"\r") {
		d.t.Errorf("a secret showed: %q", d.screen)
	}
	return d.stdout.String()
}

func (d *dialogue) expectHello() {
	d.t.Helper()
	if got := d.end(0, ""); got != "hello" {
		d.t.Errorf("got %q", got)
	}
}

func saved(t *testing.T, content string) (path string) {
	path = filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func helloTo(t *testing.T, recipient string) io.Reader {
	return bytes.NewReader(filter(t, []byte("hello"), "sssc", "encrypt", "-r", recipient))
}

func helloToPassphrase(t *testing.T) io.Reader {
	return bytes.NewReader(quickPassphraseStream(t, "hello"))
}

func TestAPassphraseIsTypedWhileDataComesOnStandardInput(t *testing.T) {
	testenv.Slow(t, "runs scrypt at full strength")
	d := startDialogue(t, strings.NewReader("hello"), "encrypt", "-p")
	d.answer("Passphrase: ", testPassphrase)
	d.answer("again: ", testPassphrase)
	wire := d.end(0, "")
	if got := filter(t, []byte(wire), "sssc", "decrypt", "--passphrase-file", saved(t, testPassphrase+"\r\n")); string(got) != "hello" {
		t.Errorf("got %q", got)
	}
}

func TestAPassphraseGivenAsAnArgumentIsNotRepeated(t *testing.T) {
	file := saved(t, "hello")
	for _, command := range [][]string{
		{"encrypt"}, {"decrypt"}, {"verify"},
		{"decrypt", file}, {"verify", file}, {"verify", "--json"}, {"send", "--one-way", "--wire", "-", file},
	} {
		d := startDialogue(t, nil, append(command, "-p", testPassphrase)...)
		d.end(exitFailed, "-p takes no value")
	}
}

func TestABadNewPassphraseWritesNothing(t *testing.T) {
	folder := t.TempDir()
	args := []string{"encrypt", "-p", "-o", filepath.Join(folder, "out")}
	d := startDialogue(t, nil, args...)
	d.answer("Passphrase: ", testPassphrase)
	d.answer("again: ", testPassphrase+"s")
	d.end(exitFailed, "the two passphrases differ")

	d = startDialogue(t, nil, args...)
	d.answer("Passphrase: ", "")
	d.end(exitFailed, "the passphrase is empty")

	d = startDialogue(t, nil, args...)
	d.answer("Passphrase: ", "\x04")
	d.end(exitFailed, "ended before an answer")

	// Nobody should type twice, only to hear of a typo in a name.
	d = startDialogue(t, nil, append(args, filepath.Join(folder, "missing"))...)
	d.end(exitFailed, "an input is no file")
	if strings.Contains(d.screen, "Passphrase:") {
		t.Errorf("it asked first: %q", d.screen)
	}
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("it left %v", left)
	}
}

func TestCtrlCAtAPromptRestoresEcho(t *testing.T) {
	for _, command := range []string{"encrypt", "decrypt"} {
		d := startDialogue(t, helloToPassphrase(t), command, "-p")
		d.await("Passphrase: ")
		if d.echoes() {
			t.Error("echo is on at the prompt")
		}
		d.user.WriteString(testPassphrase + "\x03")
		d.end(-1, "")
	}
}

func TestEchoGoesOffAgainAfterCtrlZ(t *testing.T) {
	d := startDialogue(t, helloToPassphrase(t), "decrypt")
	d.await("Passphrase: ")
	asTheShellLeavesIt := d.mode()
	asTheShellLeavesIt.Lflag |= unix.ECHO
	unix.IoctlSetTermios(int(d.terminal.Fd()), setTermios, asTheShellLeavesIt)
	d.cmd.Process.Signal(syscall.SIGCONT)
	for deadline := time.Now().Add(time.Minute); d.echoes() && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	d.answer("", testPassphrase)
	d.expectHello()
}

func TestWithNoKeyTheStreamSaysWhatItNeeds(t *testing.T) {
	d := startDialogue(t, helloToPassphrase(t), "decrypt")
	d.answer("Passphrase: ", testPassphrase)
	d.expectHello()

	startDialogue(t, helloTo(t, keytest.X25519(t).Public), "decrypt").end(exitFailed, "needs an identity")
	startDialogue(t, nil, "decrypt", filepath.Join(streamVectors, "sealed-aes-8.bin")).end(exitUsage, "no key; give -k KEYFILE")
}

// The feed never ends, so each command must refuse before it reads.
func TestWithNoTerminalAMissingKeyIsAnErrorAtOnce(t *testing.T) {
	for line, want := range map[string]string{
		"encrypt":    "no key; give -k KEYFILE",
		"decrypt":    "no key; give -k KEYFILE",
		"encrypt -p": "--passphrase-file",
		"decrypt -p": "--passphrase-file",
	} {
		feed, _ := newPipe(t)
		cmd := detached(t, feed, strings.Fields(line)...)
		if said, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != exitUsage || !strings.Contains(string(said), want) {
			t.Errorf("%s: ended with %v: %s", line, cmd.ProcessState, said)
		}
	}
}

func TestAWrongPassphraseIsNamedWhileAFeedGoesOn(t *testing.T) {
	feed, sender := newPipe(t)
	io.Copy(sender, helloToPassphrase(t))
	d := startDialogue(t, feed, "decrypt")
	d.answer("Passphrase: ", "a guess")
	d.await("sssc: wrong passphrase")
	sender.Close()
	d.end(exitFailed, "standard input: wrong passphrase")
}

func TestAWireAsksForThePassphraseBeforeItsStream(t *testing.T) {
	feed, sender := newPipe(t)
	d := startDialogue(t, feed, "decrypt", "-p", "--wire", "-")
	d.answer("Passphrase: ", testPassphrase)
	io.Copy(sender, helloToPassphrase(t))
	sender.Close()
	d.expectHello()
}

func TestALockedSSHKeyAsksOnTheTerminal(t *testing.T) {
	pair, other := keytest.SSH(t, "ed25519", testPassphrase), keytest.SSH(t, "ed25519", "")
	args := []string{"decrypt", "-i", saved(t, pair.Private)}
	question := "Passphrase for the SSH key (" + args[2] + "): "

	d := startDialogue(t, helloTo(t, pair.Public), args...)
	d.answer(question, testPassphrase)
	d.expectHello()

	d = startDialogue(t, helloTo(t, pair.Public), args...)
	d.answer(question, "a guess")
	d.end(exitFailed, "wrong passphrase for the SSH key")

	startDialogue(t, helloTo(t, other.Public), args...).end(exitFailed, "wrong identity")
	if said, err := detached(t, helloTo(t, pair.Public), args...).CombinedOutput(); err == nil || !strings.Contains(string(said), "no terminal") {
		t.Errorf("with no terminal: %v: %s", err, said)
	}
}

func TestAPluginAsksOnTheTerminal(t *testing.T) {
	pair := keytest.Plugin(t)
	d := startDialogue(t, helloTo(t, pair.Public), "decrypt", "-i", saved(t, pair.Private))
	d.await(`age-plugin-pin: the token is \x1b[1mawake`)
	d.answer("age-plugin-pin: PIN", keytest.PIN)
	d.answer("Decrypt?", "yes")
	d.await("yes\r\n")
	d.expectHello()
}
