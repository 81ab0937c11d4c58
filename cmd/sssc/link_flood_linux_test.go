package main

import (
	"io"
	"net"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/testutil/linesim"
)

// floodTime is how long a user watches the flood before pressing Ctrl-C.
const floodTime = 10 * time.Second

// BenchmarkCtrlC runs yes in a real shell behind a clean line at 57,600 baud, and
// measures the time and the output from Ctrl-C until the prompt is back.
func BenchmarkCtrlC(b *testing.B) {
	if testing.Short() {
		b.Skip("it takes eight minutes")
	}
	for _, way := range []struct {
		name string
		open func(*linkedLine) *interactive
	}{
		{"pipe", shellBehindPipes},
		{"serial", shellBehindSerialPort},
		{"tcp", shellBehindTCP(0)},
		{"tcp-small-buffer", shellBehindTCP(2 << 10)},
		{"ssh", shellBehindSSH()},
		{"ssh-compressed", shellBehindSSH("-C")},
		{"ssh-without-link", shellBehindSSHAlone},
	} {
		b.Run(way.name, func(b *testing.B) {
			shell := way.open(openLinkedLine(b, linesim.Config{Baud: 57600}))
			shell.enter("")
			var waited time.Duration
			var late int
			for b.Loop() {
				io.WriteString(shell.keyboard, "yes\n")
				for began := time.Now(); time.Since(began) < floodTime; {
					keys.Must(shell.screen.Read(make([]byte, 4096)))
				}
				pressed := time.Now()
				late += len(shell.enter("\x03"))
				waited += time.Since(pressed)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(waited.Seconds()/float64(b.N), "s/op")
			b.ReportMetric(float64(late)/float64(b.N), "late-bytes/op")
		})
	}
}

// bridgeShell runs a shell on a terminal of its own, and copies between that and
// a connection. The copies hold little, so that the link's buffers are what counts.
func bridgeShell(t testing.TB, in io.Reader, out io.Writer) {
	// A shell that runs us in the background has set Ctrl-C to be ignored.
	cmd := exec.Command("env", "--default-signal=INT", "PS1="+shellPrompt, "sh", "-i")
	terminal := keys.Must(pty.Start(cmd))
	t.Cleanup(func() {
		cmd.Process.Kill()
		cmd.Wait()
		terminal.Close()
	})
	copyInSmallPieces := func(to io.Writer, from io.Reader) {
		io.CopyBuffer(struct{ io.Writer }{to}, struct{ io.Reader }{from}, make([]byte, 256))
	}
	go copyInSmallPieces(terminal, in)
	go copyInSmallPieces(out, terminal)
}

func (l *linkedLine) userConsole() *interactive {
	link, _ := l.start(userEnd, "-")
	return link
}

func shellBehindPipes(l *linkedLine) *interactive {
	link, _ := l.start(serverEnd, "-")
	bridgeShell(l.t, link.screen, link.keyboard)
	return l.userConsole()
}

// The port is a pseudo-terminal, which is a port with flow control and no speed limit.
func shellBehindSerialPort(l *linkedLine) *interactive {
	far, device, err := pty.Open()
	keys.Must(0, err)
	l.t.Cleanup(func() {
		far.Close()
		device.Close()
	})
	keys.Must(term.MakeRaw(int(device.Fd())))
	l.start(serverEnd, "serial:"+device.Name())
	user := l.userConsole()
	// Opening a port discards what waits there, so the shell starts after that.
	io.WriteString(user.keyboard, "\n")
	keys.Must(far.Read(make([]byte, 1)))
	bridgeShell(l.t, far, far)
	return user
}

// shellBehindTCP leaves the server's send buffer to the system if sendBuffer is 0.
func shellBehindTCP(sendBuffer int) func(*linkedLine) *interactive {
	return func(l *linkedLine) *interactive {
		server := serveLoopback(l.t, func(conn *net.TCPConn) {
			l.t.Cleanup(func() { conn.Close() })
			if sendBuffer > 0 {
				conn.SetWriteBuffer(sendBuffer)
			}
			bridgeShell(l.t, conn, conn)
		})
		l.start(serverEnd, "tcp://"+server)
		return l.userConsole()
	}
}

func shellBehindSSH(flags ...string) func(*linkedLine) *interactive {
	return func(l *linkedLine) *interactive {
		server := startSSHServer(l.t)
		return server.openShell(l.t.Context(), l.t, l.tunnelTo(server.address), flags...)
	}
}

// shellBehindSSHAlone puts ssh and sshd straight on the line, with no link and no
// socket, to show how much of the wait is theirs.
func shellBehindSSHAlone(l *linkedLine) *interactive {
	server := startSSHServer(l.t)
	port := keys.Must(os.OpenFile(l.Paths[serverEnd], os.O_RDWR|syscall.O_NOCTTY, 0))
	defer port.Close()
	sshd := server.command(l.t.Context(), port)
	keys.Must(0, sshd.Start())
	l.t.Cleanup(func() { sshd.Wait() })
	path := l.Paths[userEnd]
	return server.openShell(l.t.Context(), l.t, "22", "-o", "ProxyCommand=sh -c 'cat "+path+" 2>/dev/null & cat >"+path+"'")
}
