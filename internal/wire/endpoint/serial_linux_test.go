package endpoint

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
)

func openTerminal(t *testing.T) (master, device *os.File) {
	t.Helper()
	master, device, err := pty.Open()
	if err != nil {
		t.Skipf("no pseudo-terminal: %v", err)
	}
	t.Cleanup(func() {
		master.Close()
		device.Close()
	})
	return master, device
}

func connectSerial(t *testing.T, device *os.File, settings string) Drainer {
	t.Helper()
	port, err := mustParse(t, "serial:"+device.Name()+"?"+settings).Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	conn, _ := port.Connect(t.Context())
	t.Cleanup(func() { conn.Close() })
	return conn.(Drainer)
}

func settingsOf(t *testing.T, device *os.File) Line {
	t.Helper()
	termios, err := unix.IoctlGetTermios(int(device.Fd()), getTermios)
	if err != nil {
		t.Fatal(err)
	}
	return lineOf(termios)
}

func TestSerialSettingsReachTheDeviceAndCloseEndsItsIO(t *testing.T) {
	master, device := openTerminal(t)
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
	for range 2 {
		select {
		case err := <-failed:
			if !errors.Is(err, net.ErrClosed) {
				t.Errorf("I/O on a closed port gives %v", err)
			}
		case <-time.After(10 * time.Second):
			t.Fatal("I/O has outlived Close")
		}
	}
}

// Root may open a claimed terminal, so this asks for the claim itself.
func TestAKilledEndLeavesAPseudoTerminalFree(t *testing.T) {
	_, device := openTerminal(t)
	port, err := mustParse(t, "serial:"+device.Name()).Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	if claimed, err := unix.IoctlGetUint32(int(device.Fd()), unix.TIOCGEXCL); err != nil || claimed != 0 {
		t.Errorf("TIOCGEXCL gives %d, %v", claimed, err)
	}
}

func TestFlowControlIsSetAndCleared(t *testing.T) {
	_, device := openTerminal(t)
	for _, settings := range []string{"flow=rtscts,baud=250000", "baud=1200", "flow=rtscts", "bits=7,parity=mark"} {
		conn := connectSerial(t, device, settings)
		want, _ := parseLine(settings)
		if got := settingsOf(t, device); got.Flow != want.Flow || got.Baud != want.Baud {
			t.Errorf("%s gives %v", settings, got)
		}
		conn.Close()
	}
}

func TestSettingsAreReadAsTheSystemWritesThem(t *testing.T) {
	for settings, flags := range map[string]uint32{
		"bits=8":              unix.CS8 | unix.PARODD,
		"bits=7,parity=even":  unix.CS7 | unix.PARENB,
		"bits=6,parity=odd":   unix.CS6 | unix.PARENB | unix.PARODD,
		"bits=5,parity=space": unix.CS5 | unix.PARENB | unix.CMSPAR,
		"parity=mark":         unix.CS8 | unix.PARENB | unix.CMSPAR | unix.PARODD,
		"stop=2,flow=rtscts":  unix.CS8 | unix.CSTOPB | unix.CRTSCTS,
	} {
		want, _ := parseLine(settings)
		if err := want.checkApplied(lineOf(&unix.Termios{Cflag: flags, Ospeed: 115200})); err != nil {
			t.Errorf("%s: %v", settings, err)
		}
	}
}

// A terminal whose settings are locked takes a change and ignores it, as a
// driver does that lacks the setting.
func TestASettingThatDoesNotHoldIsRefused(t *testing.T) {
	_, device := openTerminal(t)
	if err := unix.IoctlSetTermios(int(device.Fd()), unix.TIOCSLCKTRMIOS, &unix.Termios{Cflag: unix.CSTOPB | unix.CRTSCTS}); err != nil {
		t.Skipf("only root may lock a terminal's settings: %v", err)
	}
	for settings, advice := range map[string]string{"stop=2": "stop=1 in place of stop=2", "flow=rtscts": "flow=none in place of flow=rtscts"} {
		e := mustParse(t, "serial:"+device.Name()+"?"+settings)
		_, err := e.Open(t.Context())
		expectAdvice(t, e, err, advice)
	}
}

func TestALockIsHonouredAndTaken(t *testing.T) {
	_, device := openTerminal(t)
	lock := func(how int) error { return unix.Flock(int(device.Fd()), how|unix.LOCK_NB) }
	before := settingsOf(t, device)
	lock(unix.LOCK_EX)
	e := mustParse(t, "serial:"+device.Name()+"?baud=300")
	_, err := e.Open(t.Context())
	expectAdvice(t, e, err, "the device is in use")
	if after := settingsOf(t, device); after != before {
		t.Errorf("the holder's settings went from %v to %v", before, after)
	}
	lock(unix.LOCK_UN)

	conn := connectSerial(t, device, "")
	if err := lock(unix.LOCK_EX); !errors.Is(err, unix.EWOULDBLOCK) {
		t.Errorf("locking an open port gives %v", err)
	}
	conn.Close()
	if err := lock(unix.LOCK_EX); err != nil {
		t.Errorf("locking a closed port gives %v", err)
	}
}

// The other reader must win a race, between our waking and our read. So it never
// sleeps, and has many tries.
func TestCloseEndsAReceiveWhoseByteAnotherReaderTakes(t *testing.T) {
	master, device := openTerminal(t)
	other := int(device.Fd())
	unix.SetNonblock(other, true)
	for range 300 {
		conn := connectSerial(t, device, "")
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			conn.Receive(make([]byte, 1))
		}()
		time.Sleep(100 * time.Microsecond)
		master.Write([]byte{0})
		readUntilTaken(other, ended)
		closed := make(chan struct{})
		go func() {
			conn.Close()
			<-ended
			close(closed)
		}()
		select {
		case <-closed:
		case <-time.After(patience):
			t.Fatal("Close hangs, or Receive has outlived it")
		}
	}
}

// readUntilTaken returns when it has read a byte, or the other reader has ended.
func readUntilTaken(fd int, ended <-chan struct{}) {
	for {
		select {
		case <-ended:
			return
		default:
			if n, _ := unix.Read(fd, make([]byte, 1)); n > 0 {
				return
			}
		}
	}
}

func TestWhatWasDrainedOutlivesClose(t *testing.T) {
	master, device := openTerminal(t)
	conn := connectSerial(t, device, "")
	conn.Queue([]byte("last\nwords"))
	if err := errors.Join(conn.Drain(), conn.Close(), device.Close()); err != nil {
		t.Fatal(err)
	}
	if got, _ := io.ReadAll(master); string(got) != "last\nwords" {
		t.Errorf("got %q", got)
	}
}

func TestADeviceThatGoesIsAFailureAndNoEndOfFile(t *testing.T) {
	master, device := openTerminal(t)
	conn := connectSerial(t, device, "")
	master.Close()
	if _, _, err := conn.Receive(make([]byte, 1)); err == nil || errors.Is(err, io.EOF) {
		t.Errorf("got %v", err)
	}
}
