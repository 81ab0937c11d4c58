// Package source is where a decoder gets its verified frames.
//
// [Frames] is the one interface for that. [Scan] adapts a wire that is read from
// front to back, and owns all reading of it and all waiting for it. Packages seek
// and gather implement Frames for stored input that they read in their own order.
package source

import (
	"errors"
	"time"

	"github.com/sssc/sssc/internal/stream/frame"
)

var (
	// ErrNotReady means that there is nothing more to give without waiting.
	ErrNotReady = errors.New("no frame is ready")

	// ErrSilence means that the wire has been silent for as long as Wait.Patience.
	ErrSilence = errors.New("the wire is silent")

	// ErrNoStream means that the input has ended, and no frame of it has verified.
	ErrNoStream = errors.New("no stream found: the key is wrong, or the input is of another kind, or all of it is damaged")
)

// Frames gives verified frames, and does whatever reading that takes.
type Frames interface {
	// Next returns what has arrived, which is valid until the next call.
	//
	// At the end of the input it returns io.EOF, or an error that matches
	// ErrNoStream if there has been no frame. It returns ErrNotReady and ErrSilence
	// as wait asks. Any other error is the input's, and Next may be called again.
	Next(wait Wait) (Arrival, error)

	// Tail returns where the wire after the last frame begins, and how much of it
	// has been read.
	Tail() (offset, length int64)
}

// An Arrival is what one call of Next has found. In the wire its parts come in
// the order of its fields. Any of them may be empty.
type Arrival struct {
	// Trailing is salvaged plaintext that follows the last frame of an earlier Arrival.
	Trailing []byte

	// HasUntried says that the envelope at wire offset Untried was not tried, so a
	// stream may have been passed over.
	HasUntried bool
	Untried    int64

	// Leading is salvaged plaintext that leads up to the first of Frames.
	Leading []byte

	Frames []frame.Frame
}

// A Wait says how long Next may wait for a live wire. The zero value is for ever.
// A source that reads stored input in its own order has no use for it.
type Wait struct {
	// Never asks for ErrNotReady in place of a read that may block.
	Never bool

	// Patience, if set, is how long the wire may be silent before ErrSilence.
	Patience time.Duration

	// LongestFrame tells noise from a frame that is on its way. Once more than twice
	// this much wire is unexplained, further bytes do not break the silence.
	LongestFrame int

	// Progress is any count that grows with each frame that was of use. The clocks
	// of silence and of idleness start again when it changes.
	Progress int64
}

// NoStream returns ErrNoStream, with the reason why an envelope did not open if
// that is not nil.
func NoStream(whyLocked error) error {
	if whyLocked == nil {
		return ErrNoStream
	}
	return lockedError{whyLocked}
}

type lockedError struct{ cause error }

func (e lockedError) Error() string   { return e.cause.Error() }
func (e lockedError) Unwrap() []error { return []error{e.cause, ErrNoStream} }
