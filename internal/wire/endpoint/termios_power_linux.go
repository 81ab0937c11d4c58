//go:build ppc64 || ppc64le

package endpoint

import "golang.org/x/sys/unix"

// On POWER, the first requests already carry the baud rate as a number.
const (
	getTermios = unix.TCGETS
	setTermios = unix.TCSETS
)
