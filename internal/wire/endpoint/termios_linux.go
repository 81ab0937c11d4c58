package endpoint

import "golang.org/x/sys/unix"

const (
	fixedParity = unix.CMSPAR // mark or space

	// ptyMajor is the major number of the devices in /dev/pts.
	ptyMajor = 136
)

func isPseudoTerminal(fd int) bool {
	var info unix.Stat_t
	return unix.Fstat(fd, &info) == nil && unix.Major(uint64(info.Rdev)) == ptyMajor
}

// drain is tcdrain.
func drain(fd int) error { return unix.IoctlSetInt(fd, unix.TCSBRK, 1) }

func discardOutput(fd int) error { return unix.IoctlSetInt(fd, unix.TCFLSH, unix.TCOFLUSH) }
