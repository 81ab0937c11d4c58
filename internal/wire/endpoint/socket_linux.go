package endpoint

import (
	"net"

	"golang.org/x/sys/unix"
)

// hasBatches says that one system call can send or receive many datagrams.
const hasBatches = true

// ignoreOtherGroups keeps Linux from passing on every group that any program has
// joined on the same port. One of the two options suits the socket's family.
func ignoreOtherGroups(conn *net.UDPConn) {
	withDescriptor(conn, func(fd uintptr) {
		unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
		unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	})
}

// limitPipe does nothing to what is no pipe, or to a pipe that already holds more.
func limitPipe(fd uintptr, bytes int) {
	if size, err := unix.FcntlInt(fd, unix.F_GETPIPE_SZ, 0); err == nil && bytes < size {
		unix.FcntlInt(fd, unix.F_SETPIPE_SZ, bytes)
	}
}

// unacknowledgedOf works after a reset too, which empties the queue but keeps its counts.
func unacknowledgedOf(fd uintptr) int {
	n, _ := unix.IoctlGetUint32(int(fd), unix.SIOCOUTQ)
	return int(n)
}
