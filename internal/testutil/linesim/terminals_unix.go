//go:build unix

package linesim

import (
	"errors"
	"io"
	"os"
	"sync"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Terminals are two pseudo-terminals in raw mode, joined by a Cable in real
// time. Processes may open and close them any number of times.
//
// A pseudo-terminal differs from a port in two ways that cannot be hidden. The
// system buffers some KiB ahead of the simulated driver, and tcdrain does not
// wait for them. And what arrives while no process reads is kept for the next.
type Terminals struct {
	*Cable
	Paths [2]string // by End

	closers []io.Closer
	copying sync.WaitGroup
}

// OpenTerminals starts the line. It runs until Close.
func OpenTerminals(config Config) (*Terminals, error) {
	t := &Terminals{Cable: NewCable(config)}
	for _, end := range []End{A, B} {
		if err := t.attach(end); err != nil {
			t.Close()
			return nil, err
		}
	}
	return t, nil
}

func (t *Terminals) attach(end End) error {
	blocking, device, err := pty.Open()
	if err != nil {
		return err
	}
	defer blocking.Close()
	// While we hold the device too, the master does not fail between its users.
	t.closers = append(t.closers, device)
	t.Paths[end] = device.Name()
	if _, err := term.MakeRaw(int(device.Fd())); err != nil {
		return err
	}
	master, err := interruptible(blocking)
	if err != nil {
		return err
	}
	port := t.Open(end)
	t.closers = append(t.closers, master, port)
	t.copying.Go(func() { io.Copy(master, port) })
	t.copying.Go(func() {
		// A larger buffer would only add to what waits ahead of the port.
		io.CopyBuffer(port, struct{ io.Reader }{master}, make([]byte, PacketSize))
	})
	return nil
}

// interruptible returns a copy of f whose Close ends its Read and Write.
func interruptible(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), f.Name()), nil
}

// Close hangs up both terminals. Stats still works afterwards.
func (t *Terminals) Close() (err error) {
	for _, closer := range t.closers {
		err = errors.Join(err, closer.Close())
	}
	t.closers = nil
	t.copying.Wait()
	return err
}
