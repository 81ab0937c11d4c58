package endpoint

import (
	"syscall"

	"golang.org/x/sys/windows"
)

type socketHandle = syscall.Handle

func readBufferOf(fd uintptr) (int, error) {
	return windows.GetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, windows.SO_RCVBUF)
}

func setMulticastTTL(socket socketHandle, ttl int) error {
	return syscall.SetsockoptInt(socket, syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, ttl)
}

// limitTCP runs before a connection is made.
func limitTCP(fd uintptr, bytes int) {
	syscall.SetsockoptInt(syscall.Handle(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, bytes)
}
