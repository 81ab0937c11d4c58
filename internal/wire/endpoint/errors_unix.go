//go:build !windows

package endpoint

import "syscall"

const (
	errInUse     = syscall.EADDRINUSE
	errNotLocal  = syscall.EADDRNOTAVAIL
	errRefused   = syscall.ECONNREFUSED
	errNoHost    = syscall.EHOSTUNREACH
	errNoBuffers = syscall.ENOBUFS

	whereDevicesAre = "look in /dev/serial/by-id on Linux, or for /dev/cu.* on macOS"
)

var (
	denied = []error{syscall.EACCES, syscall.EPERM}
	// refusals are what the network says of an earlier datagram. An IPv6 firewall says EACCES.
	refusals = []error{errRefused, errNoHost, syscall.EHOSTDOWN, syscall.ENOPROTOOPT, syscall.EACCES}
	// unsendable are the other errors that cost only one datagram. This machine's own
	// firewall drops one with EPERM.
	unsendable = []error{syscall.EMSGSIZE, errNoBuffers, syscall.EPERM}
)
