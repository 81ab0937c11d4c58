package session

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/sssc/sssc/internal/link/recovery"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// An InputState says how things stand at an end's plain endpoint.
type InputState uint8

// The states, as they are numbered on the wire.
const (
	InputOpen  InputState = iota // input may come, and has no connections
	InputEnded                   // standard input has ended
	InputEmpty                   // standard input was empty: this end only receives
	ConnOpen                     // a TCP connection is open, or will be dialled
	ConnEnded                    // its input has ended
	ConnClosed                   // and it takes no more output
	ConnNone                     // a TCP listener has no client
)

// HasConnections reports whether the state is that of a TCP endpoint.
func (s InputState) HasConnections() bool { return s >= ConnOpen }

// IsEnd reports whether the state marks an end of input, which the peer must acknowledge.
func (s InputState) IsEnd() bool {
	return s == InputEnded || s == InputEmpty || s == ConnEnded || s == ConnClosed
}

// Plain is what an end tells its peer about its plain endpoint.
type Plain struct {
	Input      InputState
	Connection uint8 // numbers the plain connection; never 0
	Accepts    bool  // the connections come from clients, and are not dialled

	// A peer of version 1 is not told the fields below.
	Unfinished bool // the input is a file or a pipe that has begun, and has not ended
	Reset      bool // the connection broke, and did not end
}

// A status is all that an end tells its peer besides data. Each status holds the whole
// state and no change to it, so a lost one costs only the time until the next.
type status struct {
	Plain
	origin  uint64 // this end's bytes before this offset went to earlier runs of the peer
	settled uint64 // the peer's bytes before this offset are written out, or reported lost
	room    uint32 // how many more it may send
	acked   uint8  // the last of the peer's connections whose end was passed on, or 0

	deaf    bool // the peer is not being heard
	leaving bool
	damaged bool // some of the peer's bytes were lost
	cut     bool // this end is leaving before the end of its input

	// An extended status has the fields below, and an acknowledgement.
	extended    bool
	resends     bool // this end wants lost bytes sent again
	halfDuplex  bool
	wantsAck    bool
	backlog     bool // this end has input that waits for the wire
	seesLeaving bool // it knows that the peer is leaving
	maxFrames   int  // how many frames the peer may have in flight
	meeting     int  // changes if this end has had another peer, and forgotten this one

	// Between ends with channels, a status also shows which datagrams are missing.
	channels   bool
	flowOffset uint64 // the bytes of datagrams that this end has sent or dropped
}

// version returns the version to speak with a peer whose status begins a session.
func (s status) version() version {
	if s.extended {
		return ackVersion
	}
	return firstVersion
}

const (
	statusSize = 24
	// maxControl is the longest payload that is accepted on a connection before its other
	// end has proved that it holds the key. A status can be that proof, so it must fit.
	maxControl = 256
)

func packFlags(flags ...bool) (packed byte) {
	for bit, set := range flags {
		if set {
			packed |= 1 << bit
		}
	}
	return packed
}

func unpackFlags(packed byte, flags ...*bool) {
	for bit, flag := range flags {
		*flag = packed>>bit&1 != 0
	}
}

// encode writes the status over buffer. It leaves out the ranges that do not fit.
func (s status) encode(buffer []byte, a *recovery.Ack) []byte {
	b := binary.BigEndian.AppendUint64(buffer[:0], s.origin)
	b = binary.BigEndian.AppendUint64(b, s.settled)
	b = binary.BigEndian.AppendUint32(b, s.room)
	b = append(b, byte(s.Input), s.Connection, s.acked, packFlags(s.deaf, s.leaving, s.damaged, s.cut, s.Accepts))
	if !s.extended {
		return b
	}
	b = append(b, packFlags(s.resends, s.halfDuplex, s.wantsAck, s.backlog, s.seesLeaving, s.Unfinished, s.Reset))
	for _, n := range [...]uint64{
		uint64(s.maxFrames), uint64(s.meeting), a.Latest.Offset, uint64(a.Latest.Count),
		uint64(a.Arrival.Microseconds()), uint64(a.Delay.Microseconds()), a.WireBytes,
	} {
		b = binary.AppendUvarint(b, n)
	}
	if s.channels {
		b = binary.AppendUvarint(b, s.flowOffset)
	}
	return appendRuns(b, s.settled, a)
}

// appendRuns appends the lengths of the received and the missing ranges, in turn.
func appendRuns(b []byte, at uint64, a *recovery.Ack) []byte {
	full := false
	runTo := func(end uint64) {
		longer := binary.AppendUvarint(b, end-at)
		full = full || len(longer) > maxControl
		if !full {
			b = longer
		}
		at = end
	}
	for i, r := range a.Received {
		if i > 0 {
			runTo(r.From)
		}
		runTo(r.To)
	}
	if a.Extent > at {
		runTo(a.Extent)
	}
	return b
}

// parseStatus also fills in the ack of an extended status. It ignores the flags
// that a later version may add.
func parseStatus(b []byte, a *recovery.Ack, channels bool) (s status, ok bool) {
	if len(b) < statusSize || InputState(b[20]) > ConnNone {
		return status{}, false
	}
	s.origin = binary.BigEndian.Uint64(b)
	s.settled = binary.BigEndian.Uint64(b[8:])
	s.room = binary.BigEndian.Uint32(b[16:])
	s.Input = InputState(b[20])
	s.Connection = b[21]
	s.acked = b[22]
	unpackFlags(b[23], &s.deaf, &s.leaving, &s.damaged, &s.cut, &s.Accepts)
	if len(b) == statusSize {
		return s, true
	}

	s.extended = true
	unpackFlags(b[24], &s.resends, &s.halfDuplex, &s.wantsAck, &s.backlog, &s.seesLeaving, &s.Unfinished, &s.Reset)
	numbers := numberReader{rest: b[25:]}
	s.maxFrames = int(numbers.upTo(math.MaxInt32))
	s.meeting = int(numbers.upTo(math.MaxInt32))
	a.Latest.Offset = numbers.upTo(math.MaxUint64)
	a.Latest.Count = uint32(numbers.upTo(math.MaxUint32))
	a.Arrival = numbers.microseconds()
	a.Delay = numbers.microseconds()
	a.WireBytes = numbers.upTo(math.MaxUint64)
	if channels {
		s.channels = true
		s.flowOffset = numbers.upTo(math.MaxInt64)
	}
	a.Extent = s.settled + numbers.upTo(math.MaxUint64-s.settled)
	a.Received = append(a.Received[:0], reorder.Range{To: a.Extent})
	for missing := true; len(numbers.rest) > 0; missing = !missing {
		from := a.Extent
		a.Extent += numbers.upTo(math.MaxUint64 - from)
		if !missing {
			a.Received = append(a.Received, reorder.Range{From: from, To: a.Extent})
		}
	}
	return s, !numbers.failed
}

// A numberReader reads varints, and remembers a failure.
type numberReader struct {
	rest   []byte
	failed bool
}

func (r *numberReader) upTo(limit uint64) uint64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 || value > limit {
		*r = numberReader{failed: true}
		return 0
	}
	r.rest = r.rest[n:]
	return value
}

func (r *numberReader) microseconds() time.Duration {
	return time.Duration(r.upTo(1<<52)) * time.Microsecond
}
