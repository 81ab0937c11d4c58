package endpoint

import (
	"errors"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// tcpPair connects a dialler to a listener, after prepare has seen both.
func tcpPair(t *testing.T, prepare func(Port)) (dialled, accepted *tcpConn) {
	t.Helper()
	open := func(name string) Port {
		port, err := mustParse(t, name).Open(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { port.Close() })
		prepare(port)
		return port
	}
	connect := func(port Port) *tcpConn {
		conn, err := port.Connect(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		return conn.(*tcpConn)
	}
	listener := open("tcp-listen://:0")
	dialled = connect(open(strings.Replace(listener.String(), "-listen", "", 1)))
	return dialled, connect(listener)
}

func TestAConnectionCanBeReset(t *testing.T) {
	dialled, accepted := tcpPair(t, func(Port) {})
	accepted.SetLinger(0)
	accepted.Close()
	if _, _, err := dialled.Receive(make([]byte, 1)); !errors.Is(err, unix.ECONNRESET) {
		t.Errorf("got %v", err)
	}
}

func TestALimitReachesBothKindsOfConnection(t *testing.T) {
	dialled, accepted := tcpPair(t, func(port Port) { port.(BufferLimiter).LimitBuffer(4096) })
	for _, c := range []*tcpConn{dialled, accepted} {
		withDescriptor(c.conn, func(fd uintptr) {
			buffer, _ := readBufferOf(fd)
			segment, _ := unix.GetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_MAXSEG)
			if buffer != 2*4096 || segment > smallSegment { // Linux doubles it for its own records.
				t.Errorf("the buffer is %d bytes, and a segment %d", buffer, segment)
			}
		})
	}
}

func TestALimitShrinksAPipe(t *testing.T) {
	in, out, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer in.Close()
	defer out.Close()
	port := Streams(in, out, false)
	port.(BufferLimiter).LimitBuffer(1000)
	if size, err := unix.FcntlInt(in.Fd(), unix.F_GETPIPE_SZ, 0); size != os.Getpagesize() || port.Traits().Terminal {
		t.Errorf("the pipe holds %d, %v, and its traits are %+v", size, err, port.Traits())
	}
}

func TestATerminalIsKnownAsOne(t *testing.T) {
	_, device := openTerminal(t)
	if traits := Streams(device, device, false).Traits(); !traits.Terminal {
		t.Errorf("its traits are %+v", traits)
	}
}
