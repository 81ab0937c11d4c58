//go:build darwin || freebsd || openbsd

package endpoint

import "golang.org/x/sys/unix"

const (
	getTermios = unix.TIOCGETA
	setTermios = unix.TIOCSETA

	fixedParity = 0 // There is no mark or space parity.

	outputQueue = 2 // FWRITE
)

// isPseudoTerminal need not tell: here one keeps its settings as a port does.
func isPseudoTerminal(int) bool { return false }

// drain is tcdrain.
func drain(fd int) error { return unix.IoctlSetInt(fd, unix.TIOCDRAIN, 0) }

func discardOutput(fd int) error { return unix.IoctlSetPointerInt(fd, unix.TIOCFLUSH, outputQueue) }
