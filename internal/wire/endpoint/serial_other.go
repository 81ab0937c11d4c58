//go:build !(linux || darwin || freebsd || openbsd)

package endpoint

import (
	"net"
	"net/netip"
	"sync"

	"go.bug.st/serial"
)

// maxSerialWrite fits a driver's buffer, so a Send sees a Close soon.
const maxSerialWrite = 512

// A serialConn is an open serial port. The library writes to a bare handle, so
// the port is not closed, and its handle reused, under a Send.
type serialConn struct {
	port serial.Port

	mu              sync.Mutex
	sending, closed bool
}

// openSerial can neither set flow control nor read the settings back: the
// library hides its handle, and Windows gives out only one.
func openSerial(e *Endpoint) (Conn, error) {
	if e.Line.Flow != NoFlow {
		return nil, errNoFlow
	}
	port, err := serial.Open(e.Address, e.Line.mode())
	if err != nil {
		return nil, err
	}
	return &serialConn{port: port}, nil
}

func (c *serialConn) Receive(p []byte) (int, netip.AddrPort, error) {
	n, err := c.port.Read(p)
	return n, netip.AddrPort{}, err
}

func (c *serialConn) Send(p []byte, _ netip.AddrPort) (int, error) {
	n, err := c.Queue(p)
	if err != nil {
		return n, err
	}
	return n, c.Drain()
}

func (c *serialConn) Queue(p []byte) (sent int, err error) {
	for sent < len(p) && err == nil {
		err = c.whileOpen(func() error {
			n, err := c.port.Write(p[sent:min(sent+maxSerialWrite, len(p))])
			sent += n
			return err
		})
	}
	return sent, err
}

func (c *serialConn) Drain() error {
	return c.whileOpen(func() error {
		c.port.Drain() // Some virtual ports cannot, and work all the same.
		return nil
	})
}

// whileOpen runs send, and closes the port after it if Close has come meanwhile.
func (c *serialConn) whileOpen(send func() error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return net.ErrClosed
	}
	c.sending = true
	c.mu.Unlock()
	err := send()
	c.mu.Lock()
	c.sending = false
	if c.closed {
		c.port.Close()
		return net.ErrClosed
	}
	return err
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
