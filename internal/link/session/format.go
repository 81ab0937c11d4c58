package session

import (
	"crypto/rand"
	"encoding/binary"

	"github.com/sssc/sssc/internal/stream/frame"
)

// The formats, as they stand in the labels of their working keys.
const (
	sealedFormat = "link"
	bareFormat   = "link-bare/1"
)

// The kinds of frame: a header's flags without Restart.
const (
	kindData   = frame.Flags(0)
	kindStatus = frame.Control
	kindHello  = frame.Control | 0x10
	kindAnswer = frame.Control | 0x20
	kindResent = frame.Control | 0x40 // an offset, and data from there
	kindBundle = frame.Control | 0x80 // datagrams, each preceded by its length
	kindFlows  = frame.Control | 0xC0 // datagrams of channels, which take no offset of the stream
)

func kindOf(h frame.Header) frame.Flags { return h.Flags &^ (frame.Restart | keyPhase) }

func carriesData(kind frame.Flags) bool {
	return kind == kindData || kind == kindResent || kind == kindBundle || kind == kindFlows
}

// offsetSize is the length of the offset that opens a resent frame.
const offsetSize = 8

// appendDatagram adds a datagram to a bundle.
func appendDatagram(bundle, datagram []byte) []byte {
	return append(binary.AppendUvarint(bundle, uint64(len(datagram))), datagram...)
}

// cutDatagram takes the first datagram off a bundle.
func cutDatagram(bundle []byte) (datagram, rest []byte, ok bool) {
	length, n := binary.Uvarint(bundle)
	if n <= 0 || length > uint64(len(bundle)-n) {
		return nil, nil, false
	}
	return bundle[n:][:length], bundle[n:][length:], true
}

// A RunID names one run of one end. An id on the wire is a RunID and a serial
// number.
type RunID [12]byte

// NewRunID returns a random RunID.
func NewRunID() (run RunID) {
	rand.Read(run[:])
	return run
}

func runOf(id frame.ID) RunID { return RunID(id[:]) }

func (r RunID) id(serial uint32) frame.ID {
	return frame.ID(binary.BigEndian.AppendUint32(r[:], serial))
}
