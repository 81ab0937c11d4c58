package decoder

import "github.com/sssc/sssc/internal/stream/frame"

// A Kind says what an Event is about. Package sssc describes each, under the same
// name and number. The numbers are promised, so a new kind goes last.
type Kind int

// The kinds of Event.
const (
	Lost Kind = iota + 1
	Truncated
	Noise
	Repeat
	Foreign
	NewStream
	BadStart
	Repaired
	Unreadable
	Resumed
	Untried
)

// An Event is something that was found in the input. Its exported fields are those
// of an sssc.Event.
type Event struct {
	Kind           Kind
	Offset, Length int64
	WireOffset     int64
	Stream         frame.ID

	// These are the circumstances that IsHarm goes by.
	bare         bool // the stream that is being read has no frames
	protected    bool // it has parity
	secondStream bool // a Foreign frame is of a stream that follows the one being read
}

// IsHarm reports whether the event keeps the output from counting as whole. No
// other code decides that.
func (e Event) IsHarm() bool {
	switch e.Kind {
	case NewStream, Resumed:
		return false
	case Lost, Truncated, BadStart:
		return true
	case Untried:
		// A stream that is for this reader may have been passed over.
		return true
	case Unreadable:
		// A sealed stream has other events to say what the sector has cost.
		return e.bare
	}
	// Nobody will read a second stream, and it must not pass for padding. Apart from
	// that, a stream with parity is whole if its plaintext is.
	return e.secondStream || !e.protected
}
