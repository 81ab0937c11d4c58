package endpoint

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"

	"go.bug.st/serial"
)

// maxSerialWrite fits a driver's buffer, so a Send sees a Close soon.
const maxSerialWrite = 512

// A serialConn is an open serial port. The library writes to a bare file
// descriptor, so the port is not closed, and its number reused, under a Send.
type serialConn struct {
	port serial.Port

	mu              sync.Mutex
	sending, closed bool
}

func openSerial(e *Endpoint) (Conn, error) {
	port, err := openPort(e.Address, e.Line.mode())
	if err != nil {
		return nil, err
	}
	return &serialConn{port: port}, nil
}

func (c *serialConn) Receive(p []byte) (int, netip.AddrPort, error) {
	n, err := c.port.Read(p)
	return n, netip.AddrPort{}, err
}

// Send returns when p has left the port. At a low baud rate the driver's buffer
// would otherwise hold seconds of data ahead of a handshake.
func (c *serialConn) Send(p []byte, _ netip.AddrPort) (sent int, err error) {
	if !c.setSending(true) {
		return 0, net.ErrClosed
	}
	for sent < len(p) && (err == nil || errors.Is(err, syscall.EINTR)) && c.setSending(true) {
		var n int
		n, err = c.port.Write(p[sent:min(sent+maxSerialWrite, len(p))])
		sent += n
	}
	for err == nil && errors.Is(c.port.Drain(), syscall.EINTR) {
	}
	if !c.setSending(false) {
		c.port.Close()
		return sent, net.ErrClosed
	}
	return sent, err
}

// setSending reports whether the port is still open.
func (c *serialConn) setSending(sending bool) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sending = sending && (c.sending || !c.closed)
	return !c.closed
}

func (c *serialConn) CloseSend() error { return nil }

func (c *serialConn) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return nil
	}
	c.closed = true
	if c.sending {
		return c.port.ResetOutputBuffer() // which ends the Send, which closes the port
	}
	return c.port.Close()
}
