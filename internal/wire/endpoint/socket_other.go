//go:build !linux

package endpoint

import "net"

// hasBatches says that one system call can send or receive many datagrams.
const hasBatches = false

// ignoreOtherGroups has nothing to do, for a socket gets only its own groups here.
func ignoreOtherGroups(*net.UDPConn) {}

// limitPipe has nothing to do, for only Linux lets a pipe's size be changed.
func limitPipe(uintptr, int) {}

func unacknowledgedOf(uintptr) int { return 0 }
