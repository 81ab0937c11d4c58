package endpoint

import (
	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// ptyMajor is the major number of the devices in /dev/pts.
const ptyMajor = 136

// openPort lifts the library's exclusive claim from a pseudo-terminal. A real
// port drops the claim with its last user, but a pseudo-terminal keeps it while
// its master is open, so an end that was killed would lock the next one out.
func openPort(device string, mode *serial.Mode) (serial.Port, error) {
	var info unix.Stat_t
	if unix.Stat(device, &info) == nil && info.Mode&unix.S_IFMT == unix.S_IFCHR && unix.Major(uint64(info.Rdev)) == ptyMajor {
		// The library hides its descriptor, and after its claim no other can be had.
		if fd, err := unix.Open(device, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0); err == nil {
			defer unix.Close(fd)
			defer unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
		}
	}
	return serial.Open(device, mode)
}
