//go:build !windows

package endpoint

import "syscall"

type socketHandle = int

func receiveBufferOf(fd uintptr) (int, error) {
	return syscall.GetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF)
}

// setMulticastTTL passes one byte, the only form that every Unix takes.
func setMulticastTTL(socket socketHandle, ttl int) error {
	return syscall.SetsockoptByte(socket, syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, byte(ttl))
}
