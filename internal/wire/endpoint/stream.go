package endpoint

import (
	"context"
	"io"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/term"
)

// A stream is a Conn of bytes.
type stream struct {
	in               io.Reader
	out              io.Writer
	closeSend, close func() error
}

func (s *stream) Receive(p []byte) (int, netip.AddrPort, error) {
	n, err := s.in.Read(p)
	return n, netip.AddrPort{}, err
}

func (s *stream) Send(p []byte, _ netip.AddrPort) (int, error) { return s.out.Write(p) }

func (s *stream) CloseSend() error { return s.closeSend() }

func (s *stream) Close() error { return s.close() }

// A tcpConn is a stream that can be reset.
type tcpConn struct {
	stream
	conn *net.TCPConn
}

func tcpStream(conn *net.TCPConn) Conn {
	return &tcpConn{stream{conn, conn, conn.CloseWrite, conn.Close}, conn}
}

// SetLinger is net.TCPConn's. After 0, Close resets the connection.
func (c *tcpConn) SetLinger(seconds int) error { return c.conn.SetLinger(seconds) }

// Unacknowledged returns how many of the bytes written the other side's system has not
// taken, or 0 where that is unknown. The end of the data counts as one.
func (c *tcpConn) Unacknowledged() (n int) {
	withDescriptor(c.conn, func(fd uintptr) { n = unacknowledgedOf(fd) })
	return n
}

// Streams returns a Port that stands for standard input and output. It closes
// neither. isFile says that in is a regular file.
func Streams(in io.Reader, out io.Writer, isFile bool) Port {
	leaveOpen := func() error { return nil }
	traits := Traits{Once: true, File: isFile}
	withDescriptor(in, func(fd uintptr) { traits.Terminal = term.IsTerminal(int(fd)) })
	return streams{&stream{in, out, leaveOpen, leaveOpen}, traits}
}

type streams struct {
	*stream
	traits Traits
}

func (s streams) Connect(context.Context) (Conn, error) { return s.stream, nil }

func (s streams) Traits() Traits { return s.traits }

func (s streams) LimitBuffer(bytes int) {
	withDescriptor(s.in, func(fd uintptr) { limitPipe(fd, bytes) })
}

func (s streams) String() string { return string(Stdio) }

// withDescriptor calls f if conn is an open file or socket of the system's.
func withDescriptor(conn any, f func(fd uintptr)) {
	if conn, ok := conn.(syscall.Conn); ok {
		if raw, err := conn.SyscallConn(); err == nil {
			raw.Control(f)
		}
	}
}
