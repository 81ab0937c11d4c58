package endpoint

import (
	"io"
	"net/netip"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

func TestSerialSettingsReachTheDeviceAndCloseEndsItsIO(t *testing.T) {
	master, device, err := pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	defer master.Close()
	defer device.Close()
	port, err := mustParse(t, "serial:"+device.Name()+"?baud=9600,stop=2,parity=odd").Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	// A pseudo-terminal keeps which parity was chosen, though not that it is on.
	const mask, want = unix.CBAUD | unix.CSTOPB | unix.PARODD, unix.B9600 | unix.CSTOPB | unix.PARODD
	if termios, err := unix.IoctlGetTermios(int(device.Fd()), unix.TCGETS); err != nil || termios.Cflag&mask != want {
		t.Errorf("the settings are %+v, %v", termios, err)
	}

	conn, _ := port.Connect(t.Context())
	failed := make(chan error)
	go func() {
		_, _, err := conn.Receive(make([]byte, 1))
		failed <- err
	}()
	go func() {
		_, err := conn.Send(make([]byte, 1<<20), netip.AddrPort{})
		failed <- err
	}()
	master.Read(make([]byte, 1)) // the Send is under way, and nobody takes the rest
	conn.Close()
	go io.Copy(io.Discard, master) // unlike a UART, a pseudo-terminal wakes a writer only so
	for range 2 {
		select {
		case err := <-failed:
			if err == nil {
				t.Error("I/O on a closed port has succeeded")
			}
		case <-time.After(10 * time.Second):
			t.Fatal("I/O has outlived Close")
		}
	}
}

// Root may open a claimed terminal, so this asks for the claim itself.
func TestAKilledEndLeavesAPseudoTerminalFree(t *testing.T) {
	master, device, err := pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	defer master.Close()
	defer device.Close()
	port, err := mustParse(t, "serial:"+device.Name()).Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	if claimed, err := unix.IoctlGetUint32(int(device.Fd()), unix.TIOCGEXCL); err != nil || claimed != 0 {
		t.Errorf("TIOCGEXCL gives %d, %v", claimed, err)
	}
}
