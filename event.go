package sssc

import (
	"fmt"

	"github.com/sssc/sssc/internal/stream/decoder"
)

// An EventKind says what a Reader found. Later versions may add kinds.
type EventKind int

// Every kind but EventNewStream and EventResumed is damage. A stream with parity
// still ends in io.EOF, unless plaintext is missing or a stream has gone unread.
const (
	// EventLost: the plaintext from Offset, of Length bytes, did not arrive
	// whole. A late join is a loss from offset 0.
	EventLost = EventKind(decoder.Lost)

	// EventTruncated: the stream broke off at Offset, without its final frame.
	// How much followed is unknown.
	EventTruncated = EventKind(decoder.Truncated)

	// EventNoise: Length bytes of wire belong to no frame, and cost no plaintext.
	EventNoise = EventKind(decoder.Noise)

	// EventRepeat: a frame with Length bytes from Offset came again, or after
	// its turn, and was left out.
	EventRepeat = EventKind(decoder.Repeat)

	// EventForeign: a frame of another stream under the same key, with Length
	// bytes from that stream's Offset, was left out.
	EventForeign = EventKind(decoder.Foreign)

	// EventNewStream: under Follow, the output goes on with another stream,
	// from its Offset. Later offsets are that stream's.
	EventNewStream = EventKind(decoder.NewStream)

	// EventBadStart: a bare stream does not begin with an IV of this key. The
	// cause is a late join, a damaged start or a wrong key.
	EventBadStart = EventKind(decoder.BadStart)

	// EventRepaired: the plaintext from Offset, of Length bytes, was missing at
	// its turn, and came out all the same: from parity, or from a late frame. The
	// Length is 0 if the missing frames held no plaintext.
	EventRepaired = EventKind(decoder.Repaired)

	// EventUnreadable: the disk could not read Length bytes at WireOffset.
	// Other events say what that has cost.
	EventUnreadable = EventKind(decoder.Unreadable)

	// EventResumed: under Follow, a stream that was reported as truncated goes on
	// from Offset, which makes that report void. Its sender shares the wire with
	// another. Only streams of an AESGCM key resume.
	EventResumed = EventKind(decoder.Resumed)

	// EventUntried: the wrapped key at WireOffset, and maybe some after it, was not
	// tried because of [ErrTooMuchWork]. A stream for this Reader may have gone unread.
	EventUntried = EventKind(decoder.Untried)
)

var eventNames = map[EventKind]string{
	EventLost:       "lost",
	EventTruncated:  "truncated",
	EventNoise:      "noise",
	EventRepeat:     "repeat",
	EventForeign:    "foreign",
	EventNewStream:  "new-stream",
	EventBadStart:   "bad-start",
	EventRepaired:   "repaired",
	EventUnreadable: "unreadable",
	EventResumed:    "resumed",
	EventUntried:    "untried",
}

// String returns the kind's name in a report, such as "lost".
func (k EventKind) String() string {
	if name, ok := eventNames[k]; ok {
		return name
	}
	return fmt.Sprintf("EventKind(%d)", int(k))
}

// An Event is something that a Reader found in its input.
type Event struct {
	Kind EventKind

	// Offset and Length are bytes of the sender's plaintext, save that the
	// Length of noise and of an unreadable range is bytes of wire.
	Offset, Length int64

	// WireOffset is where in the Reader's input the trouble begins.
	WireOffset int64

	// Stream is the random ID of the sealed stream that Offset counts in.
	Stream [16]byte
}

// String describes the event to a person.
func (e Event) String() string {
	switch e.Kind {
	case EventLost:
		if e.Length == 0 {
			return fmt.Sprintf("lost frames that held no plaintext, at offset %d", e.Offset)
		}
		return fmt.Sprintf("lost %s at offset %d", countBytes(e.Length), e.Offset)
	case EventTruncated:
		return fmt.Sprintf("cut off at offset %d: the end is missing", e.Offset)
	case EventNoise:
		return fmt.Sprintf("ignored %s of noise at wire offset %d", countBytes(e.Length), e.WireOffset)
	case EventRepeat:
		return fmt.Sprintf("left out a repeated or late frame of %s for offset %d", countBytes(e.Length), e.Offset)
	case EventForeign:
		return fmt.Sprintf("left out %s of another stream at wire offset %d", countBytes(e.Length), e.WireOffset)
	case EventNewStream:
		return fmt.Sprintf("took up stream %x at wire offset %d", e.Stream[:4], e.WireOffset)
	case EventBadStart:
		return "no true start: a late join, a damaged start or a wrong key"
	case EventRepaired:
		if e.Length == 0 {
			return fmt.Sprintf("did without frames that held no plaintext, at offset %d", e.Offset)
		}
		return fmt.Sprintf("repaired %s at offset %d", countBytes(e.Length), e.Offset)
	case EventUnreadable:
		return fmt.Sprintf("could not read %s at wire offset %d", countBytes(e.Length), e.WireOffset)
	case EventResumed:
		return fmt.Sprintf("stream %x was not cut off, and goes on at offset %d", e.Stream[:4], e.Offset)
	case EventUntried:
		return fmt.Sprintf("did not try to open the stream at wire offset %d: too much work", e.WireOffset)
	}
	return e.Kind.String()
}

func countBytes(n int64) string {
	if n == 1 {
		return "1 byte"
	}
	return fmt.Sprintf("%d bytes", n)
}
