//go:build !windows

package endpoint

import "syscall"

const (
	errInUse    = syscall.EADDRINUSE
	errNotLocal = syscall.EADDRNOTAVAIL
	errRefused  = syscall.ECONNREFUSED

	whereDevicesAre = "look in /dev/serial/by-id on Linux, or for /dev/cu.* on macOS"
)

var (
	denied = []error{syscall.EACCES, syscall.EPERM}
	// bounced are the errors that cost one datagram.
	bounced = []error{errRefused, syscall.EHOSTUNREACH, syscall.EMSGSIZE, syscall.ENOBUFS}
)
