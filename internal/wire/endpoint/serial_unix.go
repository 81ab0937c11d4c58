//go:build linux || darwin || freebsd || openbsd

package endpoint

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// retryInterval paces I/O on a device that the runtime cannot wait for, as
	// with some of macOS's drivers.
	retryInterval = 2 * time.Millisecond

	// closeTimeout is how long Close waits for a driver that is stuck.
	closeTimeout = time.Second
)

var errHungUp = errors.New("the device has gone")

// A serialConn is an open serial port. The library only sets the port up. Its
// descriptor blocks, so its Close would wait for a Read whose byte another
// program has taken. Ours never blocks.
type serialConn struct {
	file              *os.File
	flow              Flow
	undrained, closed atomic.Bool
}

func openSerial(e *Endpoint) (Conn, error) {
	fd, err := unix.Open(e.Address, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.EBUSY) {
		return nil, errDeviceBusy
	} else if err != nil {
		return nil, err
	}
	// The lock comes first, so that its holder's settings are left alone. A
	// system that cannot lock a device has no holder either.
	if errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		unix.Close(fd)
		return nil, errDeviceBusy
	}
	if err := configure(fd, e.Address, e.Line); err != nil {
		unix.Flock(fd, unix.LOCK_UN)
		unix.Close(fd)
		return nil, err
	}
	// A real port drops this claim with its last user. A pseudo-terminal keeps it
	// while its master is open, so an end that was killed would lock the next out.
	if !isPseudoTerminal(fd) {
		unix.IoctlSetInt(fd, unix.TIOCEXCL, 0)
	}
	return &serialConn{file: os.NewFile(uintptr(fd), e.Address), flow: e.Line.Flow}, nil
}

func (c *serialConn) Receive(p []byte) (int, netip.AddrPort, error) {
	for {
		n, err := c.file.Read(p)
		if !errors.Is(err, unix.EAGAIN) {
			return n, netip.AddrPort{}, c.failure(err)
		}
		time.Sleep(retryInterval)
	}
}

func (c *serialConn) Send(p []byte, _ netip.AddrPort) (int, error) {
	n, err := c.Queue(p)
	if err != nil {
		return n, err
	}
	return n, c.Drain()
}

func (c *serialConn) Queue(p []byte) (sent int, err error) {
	c.undrained.Store(true)
	for {
		n, err := c.file.Write(p[sent:])
		sent += n
		if !errors.Is(err, unix.EAGAIN) {
			return sent, c.failure(err)
		}
		time.Sleep(retryInterval)
	}
}

func (c *serialConn) Drain() (err error) {
	c.control(func(fd int) {
		err = drain(fd)
		for errors.Is(err, unix.EINTR) && !c.closed.Load() {
			err = drain(fd)
		}
	})
	if c.closed.Load() {
		return net.ErrClosed
	}
	c.undrained.Store(false)
	return err
}

// IsPaused is false on a port that has no modem lines, such as a pseudo-terminal.
func (c *serialConn) IsPaused() (paused bool) {
	if c.flow != RTSCTS {
		return false
	}
	c.control(func(fd int) {
		lines, err := unix.IoctlGetInt(fd, unix.TIOCMGET)
		// The system fills in a C int, which is the upper half of a 64-bit big-endian int.
		bits := uint64(lines) | uint64(lines)>>32
		paused = err == nil && bits&unix.TIOCM_CTS == 0
	})
	return paused
}

// failure names the cause of an error. A serial line has no end of file.
func (c *serialConn) failure(err error) error {
	switch {
	case err != nil && c.closed.Load():
		return net.ErrClosed
	case errors.Is(err, io.EOF):
		return errHungUp
	}
	return err
}

// control calls f with the descriptor, unless the file is closed.
func (c *serialConn) control(f func(fd int)) {
	withDescriptor(c.file, func(fd uintptr) { f(int(fd)) })
}

func (c *serialConn) CloseSend() error { return nil }

func (c *serialConn) Close() error {
	if c.closed.Swap(true) {
		return nil
	}
	c.file.SetDeadline(time.Unix(1, 0))
	closed := make(chan error, 1)
	go func() {
		c.control(c.release)
		closed <- c.file.Close()
	}()
	select {
	case err := <-closed:
		return err
	case <-time.After(closeTimeout):
		return os.ErrDeadlineExceeded
	}
}

// release lets go of all that the system would wait for, or keep for a process
// that shares the descriptor.
func (c *serialConn) release(fd int) {
	if c.undrained.Load() {
		discardOutput(fd)
		if c.flow != NoFlow {
			setFlow(fd, NoFlow) // or a low CTS holds the bytes that are in the UART
		}
	}
	unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
	unix.Flock(fd, unix.LOCK_UN)
}
