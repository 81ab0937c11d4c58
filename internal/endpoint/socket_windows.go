package endpoint

import (
	"syscall"

	"golang.org/x/sys/windows"
)

type socketHandle = syscall.Handle

func receiveBufferOf(fd uintptr) (int, error) {
	return windows.GetsockoptInt(windows.Handle(fd), windows.SOL_SOCKET, windows.SO_RCVBUF)
}

func setMulticastTTL(socket socketHandle, ttl int) error {
	return syscall.SetsockoptInt(socket, syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, ttl)
}
