// Package transfer carries named files and folders, over a connection or over a wire
// that has no way back.
//
// A file appears under its name only when it is whole, checked against the sender's
// SHA-256, and synced. Nothing is written outside the receiving folder, and nothing
// in it is lost.
//
// The sender lists its files as a [Batch], and the receiver opens a [Folder].
//
//   - On a [net.Conn], use [Batch.Send] and [Folder.Receive]. If the connection
//     breaks, call them again on a new one, and the copy resumes.
//   - One way, use a [OneWaySender] and [Folder.ReceiveOneWay]. Parity covers the
//     whole transfer, and the pieces of several passes add up.
//
// The package encrypts nothing, and takes its peer for who it says it is. Give it a
// connection from package link, or a stream from package oneway.
package transfer

import (
	"errors"
)

var (
	// ErrIncomplete means that a transfer ran to its end, and some file did not
	// arrive. An [Event] has said which.
	ErrIncomplete = errors.New("transfer: not every file has arrived")

	// ErrProtocol is wrapped by the error for a peer that does not keep to the
	// protocol. A new connection to it will fare no better.
	ErrProtocol = errors.New("the peer does not follow the protocol for files")
)
