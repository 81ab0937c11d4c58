package endpoint

import (
	"context"
	"io"
	"net"
	"net/netip"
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

func tcpStream(conn *net.TCPConn) Conn { return &stream{conn, conn, conn.CloseWrite, conn.Close} }

// Streams returns a Port that stands for standard input and output. It closes
// neither. isFile says that in is a regular file.
func Streams(in io.Reader, out io.Writer, isFile bool) Port {
	leaveOpen := func() error { return nil }
	return streams{&stream{in, out, leaveOpen, leaveOpen}, isFile}
}

type streams struct {
	*stream
	isFile bool
}

func (s streams) Connect(context.Context) (Conn, error) { return s.stream, nil }

func (s streams) Traits() Traits { return Traits{Once: true, File: s.isFile} }

func (s streams) String() string { return string(Stdio) }
