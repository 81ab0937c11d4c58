//go:build !windows

package endpoint

import "syscall"

type socketHandle = int

func readBufferOf(fd uintptr) (int, error) {
	return syscall.GetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF)
}

// setMulticastTTL passes one byte, the only form that every Unix takes.
func setMulticastTTL(socket socketHandle, ttl int) error {
	return syscall.SetsockoptByte(socket, syscall.IPPROTO_IP, syscall.IP_MULTICAST_TTL, byte(ttl))
}

// smallSegment fits 1 KiB with Linux's records of it. The next size up doubles the
// least send buffer, and smaller ones grow it by their number.
const smallSegment = 384

// limitTCP runs before a connection is made. It also asks for small segments,
// since the other program's send buffer is sized by them.
func limitTCP(fd uintptr, bytes int) {
	syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, bytes)
	syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, smallSegment)
}
