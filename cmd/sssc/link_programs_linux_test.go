package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/linesim"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

const (
	// The user is at one end of a line, and the servers are at the other.
	userEnd, serverEnd = linesim.A, linesim.B

	cableOutage = 30 * time.Second
)

// A realProgram moves a file through a tunnel, and checks what has arrived.
type realProgram struct {
	name   string
	server string      // its address
	sender linesim.End // of the file
	move   func(ctx context.Context, t *testing.T, port, file string)
}

func TestRealProgramsWorkOnEveryLineAndOutlastAnOutage(t *testing.T) {
	testenv.Slow(t, "takes a minute")
	t.Parallel()
	ssh, https := startSSHServer(t), startHTTPSServer(t)
	programs := []realProgram{
		{"shell", ssh.address, serverEnd, ssh.showInShell},
		{"scp", ssh.address, userEnd, ssh.upload},
		{"curl", https.Listener.Addr().String(), serverEnd, https.download},
	}
	// The runs mostly sleep, so they all go at once, whatever -parallel says.
	var runs sync.WaitGroup
	for _, line := range linesim.Presets() {
		for i, program := range programs {
			runs.Go(func() {
				t.Run(line.Name+"/"+program.name, func(t *testing.T) { program.runOn(t, line.WithSeed(uint64(i))) })
			})
		}
	}
	runs.Wait()
}

// runOn runs the program twice through one tunnel, the second time with an outage.
func (p realProgram) runOn(t *testing.T, config linesim.Config) {
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	line := openLinkedLine(t, config)
	port := line.tunnelTo(p.server)
	size := int(4 * config.Capacity())

	began := time.Now()
	p.move(ctx, t, port, randomLines(t, size))
	undisturbed := time.Since(began)

	// So many bytes of wire are more than any handshake, and less than the file.
	midway := line.Stats(p.sender).Sent + size*3/4
	go func() {
		for ctx.Err() == nil {
			time.Sleep(50 * time.Millisecond)
			if line.Stats(p.sender).Sent >= midway {
				line.Unplug(cableOutage)
				return
			}
		}
	}()
	began = time.Now()
	p.move(ctx, t, port, randomLines(t, size))
	disturbed := time.Since(began)
	if disturbed < cableOutage || line.Stats(p.sender).Unplugged == 0 {
		t.Errorf("the outage missed the transfer, which took %v: %+v", disturbed, line.Stats(p.sender))
	}
	t.Logf("%d bytes took %.1f s, and %.1f s with the outage", size, undisturbed.Seconds(), disturbed.Seconds())
}

// randomLines makes a file of about size bytes that a terminal can show.
func randomLines(t *testing.T, size int) (path string) {
	var content []byte
	for line := make([]byte, 32); len(content) < size; {
		rand.Read(line)
		content = append(hex.AppendEncode(content, line), '\n')
	}
	return tempFile(t, content)
}

func expectSameAsFile(t *testing.T, got []byte, file string) {
	t.Helper()
	if want := keys.Must(os.ReadFile(file)); !bytes.Equal(got, want) {
		t.Fatalf("the %d bytes that arrived differ from the %d that were sent", len(got), len(want))
	}
}

func runToSuccess(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if said, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %v: %s", cmd, err, said)
	}
}

func (s *sshServer) showInShell(ctx context.Context, t *testing.T, port, file string) {
	shell := s.openShell(ctx, t, port)
	shell.enter("")
	shown := bytes.ReplaceAll(shell.enter("cat '"+file+"'\n"), []byte("\r\n"), []byte("\n"))
	_, shown, _ = bytes.Cut(shown, []byte("\n")) // the command's echo
	expectSameAsFile(t, bytes.TrimSuffix(shown, []byte(shellPrompt)), file)
	io.WriteString(shell.keyboard, "exit 7\n")
	err := shell.Wait()
	if shell.ProcessState.ExitCode() != 7 {
		t.Fatalf("after exit 7, ssh ended with %v: %s", err, &shell.stderr)
	}
}

func (s *sshServer) upload(ctx context.Context, t *testing.T, port, file string) {
	copied := filepath.Join(t.TempDir(), "copy")
	cmd := exec.CommandContext(ctx, s.scp, "-F", s.clientConfig, "-P", port, file, "tunnel:"+copied)
	cmd.WaitDelay = time.Second // its ssh may outlive it
	runToSuccess(t, cmd)
	expectSameAsFile(t, keys.Must(os.ReadFile(copied)), file)
}

// An httpsServer serves the files that it has been told of.
type httpsServer struct {
	*httptest.Server
	files             *http.ServeMux
	curl, certificate string
}

func startHTTPSServer(t *testing.T) *httpsServer {
	s := &httpsServer{files: http.NewServeMux(), curl: testenv.Program(t, "curl", "curl")}
	s.Server = httptest.NewTLSServer(s.files)
	t.Cleanup(s.Close)
	s.certificate = tempFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw}))
	return s
}

func (s *httpsServer) download(ctx context.Context, t *testing.T, port, file string) {
	path := "/" + rand.Text()
	s.files.HandleFunc(path, func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, file) })
	copied := filepath.Join(t.TempDir(), "copy")
	runToSuccess(t, exec.CommandContext(ctx, s.curl, "--disable", "--silent", "--show-error", "--fail", "--noproxy", "*",
		"--cacert", s.certificate, "--output", copied, "https://127.0.0.1:"+port+path))
	expectSameAsFile(t, keys.Must(os.ReadFile(copied)), file)
}

// A linkedLine is a simulated line in real time, for two link processes.
type linkedLine struct {
	*linesim.Terminals
	t      testing.TB
	config linesim.Config
	key    string
}

func openLinkedLine(t testing.TB, config linesim.Config) *linkedLine {
	terminals, err := linesim.OpenTerminals(config)
	if err != nil {
		t.Skip("no pseudo-terminal: ", err)
	}
	t.Cleanup(func() { terminals.Close() })
	return &linkedLine{terminals, t, config, gcmKeyFile(t)}
}

// start runs one end until the test is over. It returns the file that takes its
// messages, which are shown on a failure.
func (l *linkedLine) start(end linesim.End, plain string, flags ...string) (link *interactive, messages string) {
	wire := fmt.Sprintf("serial:%s?baud=%d", l.Paths[end], l.config.PortBaud())
	cmd := exec.Command("sssc", "link", "-k", l.key, "--wire", wire, "--plain", plain)
	cmd.Args = append(cmd.Args, flags...)
	if l.config.HalfDuplex {
		cmd.Args = append(cmd.Args, "--half-duplex")
	}
	messages = filepath.Join(l.t.TempDir(), "messages")
	stderr := keys.Must(os.Create(messages))
	defer stderr.Close()
	cmd.Stderr = stderr
	l.t.Cleanup(func() {
		if l.t.Failed() {
			l.t.Logf("%v said:\n%s", cmd, keys.Must(os.ReadFile(messages)))
		}
	})
	return startInteractive(l.t, cmd), messages
}

var listeningPort = regexp.MustCompile(`tcp-listen://127\.0\.0\.1:(\d+)\n`)

// tunnelTo starts both ends, and returns the port of loopback that leads to server.
func (l *linkedLine) tunnelTo(server string) (port string) {
	l.start(serverEnd, "tcp://"+server)
	_, messages := l.start(userEnd, "tcp-listen://127.0.0.1:0")
	began := time.Now()
	for time.Since(began) < time.Minute {
		time.Sleep(20 * time.Millisecond)
		if found := listeningPort.FindSubmatch(keys.Must(os.ReadFile(messages))); found != nil {
			return string(found[1])
		}
	}
	l.t.Fatal("the link does not say where it listens")
	return ""
}
