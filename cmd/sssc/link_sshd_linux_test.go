package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

// shellPrompt is what the shells of these tests print when they are ready.
const shellPrompt = "ready> "

// An sshServer is a private OpenSSH server on loopback, which lets in one key.
type sshServer struct {
	address      string
	sshd         []string // its command line
	ssh, scp     string
	clientConfig string

	// Without root, sshd fails to set up a terminal if /dev/pts is mounted without
	// the group tty, as in some containers. Then script makes the shell's terminal.
	givesTerminals bool
}

// startSSHServer runs an sshd for each connection, as inetd does. So the port is
// ours from the start, and no daemon can outlive the test.
func startSSHServer(t testing.TB) *sshServer {
	sshd := testenv.Program(t, "/usr/sbin/sshd", "openssh-server")
	keygen := testenv.Program(t, "ssh-keygen", "openssh-client")
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	for _, name := range []string{"host", "user"} {
		if said, err := exec.Command(keygen, "-q", "-t", "ed25519", "-N", "", "-f", in(name)).CombinedOutput(); err != nil {
			t.Fatalf("ssh-keygen: %v: %s", err, said)
		}
	}
	// Under root, sshd insists on this empty folder, which its service would make.
	if os.Geteuid() == 0 {
		keys.Must(0, os.MkdirAll("/run/sshd", 0o755))
	}
	for name, content := range map[string]string{
		"known_hosts": "tunnel " + string(keys.Must(os.ReadFile(in("host.pub")))),
		"sshd_config": fmt.Sprintf(sshdConfig, in("host"), in("user.pub")),
		"ssh_config":  fmt.Sprintf(sshConfig, in("user"), in("known_hosts")),
	} {
		keys.Must(0, os.WriteFile(in(name), []byte(content), 0o600))
	}
	s := &sshServer{
		sshd:         []string{sshd, "-i", "-f", in("sshd_config"), "-E", in("log")},
		ssh:          testenv.Program(t, "ssh", "openssh-client"),
		scp:          testenv.Program(t, "scp", "openssh-client"),
		clientConfig: in("ssh_config"),
	}
	s.address = serveLoopback(t, func(conn *net.TCPConn) {
		socket := keys.Must(conn.File())
		defer socket.Close()
		conn.Close()
		s.command(t.Context(), socket).Run()
	})
	t.Cleanup(func() {
		log, _ := os.ReadFile(in("log"))
		if t.Failed() {
			t.Logf("sshd said:\n%s", log)
		}
	})
	_, port, _ := net.SplitHostPort(s.address)
	s.givesTerminals = exec.CommandContext(t.Context(), s.ssh, "-F", s.clientConfig, "-p", port, "-tt", "tunnel", "true").Run() == nil
	return s
}

// command returns an sshd that serves one connection.
func (s *sshServer) command(ctx context.Context, conn *os.File) *exec.Cmd {
	cmd := exec.CommandContext(ctx, s.sshd[0], s.sshd[1:]...)
	cmd.Stdin, cmd.Stdout = conn, conn
	return cmd
}

// StrictModes would refuse keys that lie under a temporary folder.
const sshdConfig = `HostKey %q
AuthorizedKeysFile %q
AuthenticationMethods publickey
StrictModes no
PermitUserRC no
DisableForwarding yes
Subsystem sftp internal-sftp
`

const sshConfig = `HostName 127.0.0.1
HostKeyAlias tunnel
IdentityFile %q
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile %q
StrictHostKeyChecking yes
UpdateHostKeys no
BatchMode yes
`

// serveLoopback serves each connection to a new port, until the test ends.
func serveLoopback(t testing.TB, serve func(*net.TCPConn)) (address string) {
	listener := keys.Must(net.Listen("tcp", "127.0.0.1:0"))
	var serving sync.WaitGroup
	serving.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			serving.Go(func() { serve(conn.(*net.TCPConn)) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		serving.Wait()
	})
	return listener.Addr().String()
}

// openShell logs in through a port of loopback, to a shell on a terminal.
func (s *sshServer) openShell(ctx context.Context, t testing.TB, port string, flags ...string) *interactive {
	shell := "env PS1='" + shellPrompt + "' sh -i"
	flags = append(flags, "-F", s.clientConfig, "-p", port)
	if s.givesTerminals {
		flags = append(flags, "-tt", "tunnel", shell)
	} else {
		flags = append(flags, "tunnel", `script -qec "`+shell+`" /dev/null`)
	}
	return startInteractive(t, exec.CommandContext(ctx, s.ssh, flags...))
}

// An interactive is a program that a user types into.
type interactive struct {
	*exec.Cmd
	t        testing.TB
	keyboard io.Writer
	screen   io.Reader
	stderr   bytes.Buffer
}

func startInteractive(t testing.TB, cmd *exec.Cmd) *interactive {
	c := &interactive{Cmd: cmd, t: t, keyboard: keys.Must(cmd.StdinPipe()), screen: keys.Must(cmd.StdoutPipe())}
	if cmd.Stderr == nil {
		cmd.Stderr = &c.stderr
	}
	keys.Must(0, cmd.Start())
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
	})
	return c
}

// enter types some keys, and returns what is shown up to the next prompt.
func (c *interactive) enter(typed string) (shown []byte) {
	c.t.Helper()
	io.WriteString(c.keyboard, typed)
	buffer := make([]byte, 4096)
	for !bytes.HasSuffix(shown, []byte(shellPrompt)) {
		n, err := c.screen.Read(buffer)
		if err != nil {
			c.t.Fatalf("no prompt came in %d bytes after %q: %v: %s", len(shown), typed, c.Wait(), &c.stderr)
		}
		shown = append(shown, buffer[:n]...)
	}
	return shown
}
