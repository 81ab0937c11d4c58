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
	// refusals are what the network says of an earlier datagram.
	refusals = []error{errRefused, syscall.EHOSTUNREACH, syscall.EHOSTDOWN, syscall.ENOPROTOOPT}
	// unsendable are the other errors that cost only one datagram.
	unsendable = []error{syscall.EMSGSIZE, syscall.ENOBUFS}
)
