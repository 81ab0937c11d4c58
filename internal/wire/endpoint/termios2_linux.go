//go:build !ppc64 && !ppc64le

package endpoint

import "golang.org/x/sys/unix"

// Only these newer requests carry the baud rate as a number.
const (
	getTermios = unix.TCGETS2
	setTermios = unix.TCSETS2
)
