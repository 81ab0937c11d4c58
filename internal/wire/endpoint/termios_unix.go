//go:build linux || darwin || freebsd || openbsd

package endpoint

import (
	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// configure sets up the device that is open as fd, and checks what its driver
// made of that. The settings outlast the library's descriptor, as fd stays open.
func configure(fd int, device string, line Line) error {
	if err := apply(fd, device, line); err != nil {
		return err
	}
	termios, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return err
	}
	got := lineOf(termios)
	if isPseudoTerminal(fd) { // It passes whole bytes, and always says so.
		got.Bits = line.Bits
		got.Parity = line.Parity
	}
	return line.checkApplied(got)
}

func apply(fd int, device string, line Line) error {
	// The library clears flow control as it opens, and macOS takes no change after
	// an unusual rate. So the order is a usual rate, flow control, the true rate.
	first := line
	if line.Flow != NoFlow {
		first.Baud = 9600
	}
	port, err := serial.Open(device, first.mode())
	if err != nil {
		return err
	}
	defer port.Close()
	if line.Flow == NoFlow {
		return nil
	}
	if err := setFlow(fd, line.Flow); err != nil {
		return err
	}
	return port.SetMode(line.mode())
}

func setFlow(fd int, flow Flow) error {
	termios, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return err
	}
	termios.Cflag &^= unix.CRTSCTS
	if flow == RTSCTS {
		termios.Cflag |= unix.CRTSCTS
	}
	return unix.IoctlSetTermios(fd, setTermios, termios)
}

// lineOf returns the settings that termios holds, which RTS and DTR are not.
func lineOf(termios *unix.Termios) Line {
	line := Line{Baud: int(termios.Ospeed)}
	switch termios.Cflag & unix.CSIZE {
	case unix.CS5:
		line.Bits = 5
	case unix.CS6:
		line.Bits = 6
	case unix.CS7:
		line.Bits = 7
	case unix.CS8:
		line.Bits = 8
	}
	odd := termios.Cflag&unix.PARODD != 0
	fixed := termios.Cflag&fixedParity != 0
	switch {
	case termios.Cflag&unix.PARENB == 0:
		line.Parity = serial.NoParity
	case fixed && odd:
		line.Parity = serial.MarkParity
	case fixed:
		line.Parity = serial.SpaceParity
	case odd:
		line.Parity = serial.OddParity
	default:
		line.Parity = serial.EvenParity
	}
	if termios.Cflag&unix.CSTOPB != 0 {
		line.Stop = serial.TwoStopBits
	}
	if termios.Cflag&unix.CRTSCTS != 0 {
		line.Flow = RTSCTS
	}
	return line
}
