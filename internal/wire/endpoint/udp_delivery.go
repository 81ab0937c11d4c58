package endpoint

// What a one-way sender can learn of the datagrams that did not arrive.

import (
	"context"
	"errors"
	"time"
)

// A DeliveryWatcher is a dialled Socket that can find out more for Undelivered, if it is
// never read. Only Linux has more to tell.
type DeliveryWatcher interface {
	// WatchDelivery is called before the first datagram is sent.
	WatchDelivery()

	// WhyUndelivered gives the cause of the latest undelivered datagram and its cure,
	// or "" if there has been none.
	WhyUndelivered() string

	// AwaitDelivery waits until the last datagrams have left, and word of them has had
	// time to come back.
	AwaitDelivery(ctx context.Context)
}

const (
	// maxReportRounds is how often one datagram is tried again because an error about
	// earlier ones came in its place. Without a bound, forged errors could stall a sender.
	maxReportRounds = 16

	// Linux holds datagrams for 3 s while it asks for the receiver's hardware address.
	maxDepartureTime = 5 * time.Second
	// refusalTime is enough for a host on the same network to refuse a datagram.
	refusalTime = 20 * time.Millisecond
)

func (u *dialledUDP) WatchDelivery() {
	u.replacing.Lock()
	defer u.replacing.Unlock()
	u.isWatched.Store(hasErrorQueue)
	withDescriptor(u.socket.Load().UDPConn, enableErrorQueue)
}

// sendWatched is sendSome for a socket whose error queue lists each refusal.
func (u *dialledUDP) sendWatched(datagrams [][]byte) (n int, err error) {
	for round, ownFailures := 0, 0; round < maxReportRounds; round++ {
		n, err = u.socket.Load().writeSome(datagrams)
		if n == len(datagrams) {
			return n, nil
		}
		// A batch that stops short has swallowed the error that stopped it.
		reported := u.countReports()
		if err == nil {
			return n, nil
		}
		if reported > 0 {
			continue
		}
		ownFailures++
		if ownFailures < sendAttempts {
			continue
		}
		if !isAny(err, refusals) && !isAny(err, unsendable) {
			return 0, err
		}
		break
	}
	u.countUndelivered(err)
	return 1, nil
}

// countReports empties the error queue, and returns how many datagrams it told of.
func (u *dialledUDP) countReports() int {
	var causes []error
	withDescriptor(u.socket.Load().UDPConn, func(fd uintptr) { causes = takeErrorQueue(fd) })
	for _, cause := range causes {
		u.countUndelivered(cause)
	}
	return len(causes)
}

func (u *dialledUDP) countUndelivered(cause error) {
	u.latestCause.Store(&cause)
	u.undelivered.Add(1)
}

func (u *dialledUDP) WhyUndelivered() string {
	latest := u.latestCause.Load()
	if latest == nil {
		return ""
	}
	err := *latest
	switch {
	case errors.Is(err, errRefused):
		return "nobody listens at that address; start the receiver before the sender"
	case errors.Is(err, errNoHost):
		return "the host cannot be reached; check its address and any firewall, and across a diode give it a static entry with ip neighbour add"
	case errors.Is(err, errNoBuffers):
		return "this machine's queue for the network is full; lower the rate"
	case isAny(err, denied):
		return "a firewall refuses them; check this machine's, and the receiver's"
	}
	return cause(err) + "; check the address and the network"
}

func (u *dialledUDP) AwaitDelivery(ctx context.Context) {
	if !u.isWatched.Load() {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, maxDepartureTime)
	defer cancel()
	for waiting := 1; waiting > 0 && ctx.Err() == nil; {
		waiting = 0
		withDescriptor(u.socket.Load().UDPConn, func(fd uintptr) { waiting = unacknowledgedOf(fd) })
		time.Sleep(refusalTime)
	}
	u.countReports()
}
