package link

import (
	"crypto/rand"
	"encoding/binary"

	"github.com/sssc/sssc/internal/frame"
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
)

func kindOf(h frame.Header) frame.Flags { return h.Flags &^ frame.Restart }

// A runID is random, and names one run of one end. An id on the wire is a runID
// and a serial number.
type runID [12]byte

func newRunID() (run runID) {
	rand.Read(run[:])
	return run
}

func runOf(id frame.ID) runID { return runID(id[:]) }

func (r runID) id(serial uint32) frame.ID {
	return frame.ID(binary.BigEndian.AppendUint32(r[:], serial))
}

// An inputState says how things stand at an end's plain endpoint.
type inputState uint8

const (
	inputSteady inputState = iota // input may come, and has no connections
	inputFinal                    // standard input has ended
	inputMute                     // standard input was empty: this end only receives
	callOpen                      // a TCP connection is open, or will be dialled
	callEnded                     // its input has ended
	callClosed                    // and it takes no more output
	callIdle                      // a TCP listener has no client
)

func (s inputState) hasCalls() bool { return s >= callOpen }

// isEnd reports whether the state awaits the peer's acknowledgement.
func (s inputState) isEnd() bool {
	return s == inputFinal || s == inputMute || s == callEnded || s == callClosed
}

// A status is all that an end tells its peer beside data. Each one stands
// alone, so losing one costs only time.
type status struct {
	origin  uint64 // this end's bytes before this offset went to earlier runs of the peer
	settled uint64 // the peer's bytes before this offset are written out, or reported lost
	room    uint32 // how many more it may send
	input   inputState
	call    uint8 // numbers the plain connection; never 0
	acked   uint8 // the last of the peer's calls whose end was passed on, or 0

	deaf    bool // the peer is not being heard
	leaving bool
	damaged bool // some of the peer's bytes were lost
	cut     bool // this end is leaving with input unsent
	accepts bool // its calls come from clients, and are not dialled
}

const statusSize = 24

func (s status) append(b []byte) []byte {
	var flags byte
	for bit, set := range [...]bool{s.deaf, s.leaving, s.damaged, s.cut, s.accepts} {
		if set {
			flags |= 1 << bit
		}
	}
	b = binary.BigEndian.AppendUint64(b, s.origin)
	b = binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(b, s.settled), s.room)
	return append(b, byte(s.input), s.call, s.acked, flags)
}

// parseStatus ignores bytes and flags that a later version may add.
func parseStatus(b []byte) (s status, ok bool) {
	if len(b) < statusSize || inputState(b[20]) > callIdle {
		return status{}, false
	}
	return status{
		origin:  binary.BigEndian.Uint64(b),
		settled: binary.BigEndian.Uint64(b[8:]),
		room:    binary.BigEndian.Uint32(b[16:]),
		input:   inputState(b[20]),
		call:    b[21],
		acked:   b[22],
		deaf:    b[23]&1 != 0,
		leaving: b[23]&2 != 0,
		damaged: b[23]&4 != 0,
		cut:     b[23]&8 != 0,
		accepts: b[23]&16 != 0,
	}, true
}
