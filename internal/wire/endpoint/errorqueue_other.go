//go:build !linux

package endpoint

// hasErrorQueue says that a socket can list each datagram that the network has refused.
const hasErrorQueue = false

func enableErrorQueue(uintptr) {}

func takeErrorQueue(uintptr) []error { return nil }
