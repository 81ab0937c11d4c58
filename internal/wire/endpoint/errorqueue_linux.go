package endpoint

import (
	"encoding/binary"
	"syscall"

	"golang.org/x/sys/unix"
)

// hasErrorQueue says that a socket can list each datagram that the network has refused.
const hasErrorQueue = true

// enableErrorQueue also has Linux tell of a host that does not answer ARP, and of a full
// queue before the network card, which it otherwise hides. One of the two options suits
// the socket's family.
func enableErrorQueue(fd uintptr) {
	unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVERR, 1)
	unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_RECVERR, 1)
}

// maxErrorsAtOnce keeps a flood of errors from holding up the sender.
const maxErrorsAtOnce = 4096

// takeErrorQueue returns the cause for each datagram that the network has refused. It
// leaves out this machine's own errors, which the failed write has returned already.
func takeErrorQueue(fd uintptr) (causes []error) {
	// Each entry is a struct sock_extended_err, and then the address that refused.
	const originAt = 4
	control := make([]byte, 256)
	for range maxErrorsAtOnce {
		_, length, _, _, err := unix.Recvmsg(int(fd), make([]byte, 1), control, unix.MSG_ERRQUEUE|unix.MSG_DONTWAIT)
		if err != nil {
			break
		}
		_, entry, _, err := unix.ParseOneSocketControlMessage(control[:max(length, unix.SizeofCmsghdr)])
		if err == nil && len(entry) > originAt && entry[originAt] != unix.SO_EE_ORIGIN_LOCAL {
			causes = append(causes, syscall.Errno(binary.NativeEndian.Uint32(entry)))
		}
	}
	return causes
}
