package sssc

import (
	"errors"
	"fmt"

	"github.com/sssc/sssc/internal/keys"
)

var (
	// ErrDamaged matches every [*DamageError] under [errors.Is].
	ErrDamaged = errors.New("the stream is damaged")

	// ErrNoStream means that the input ended before anything verified: the key
	// is wrong, the input is no stream of this format, or all of it is damaged.
	// A wire looks random, so a Reader cannot tell which.
	ErrNoStream = errors.New("no stream found: the key is wrong, or the input is of another kind, or all of it is damaged")

	// ErrNewerVersion is wrapped by the error for a key file or a stream that
	// only a later version of this package can read.
	ErrNewerVersion = keys.ErrNewer

	errClosed = errors.New("the sssc.Writer is closed")
)

// A DamageError stands in place of [io.EOF] at the end of a stream that was not
// whole, or at the first damage under the Stop policy. What was read before it
// is as good as the Policy says.
type DamageError struct {
	// First is the first damage that was found, and not repaired.
	First Event
	Stats Stats
}

// Error names the first damage, and counts the rest.
func (e *DamageError) Error() string {
	if e.Stats.Faults == 1 {
		return fmt.Sprintf("%v: %v", ErrDamaged, e.First)
	}
	return fmt.Sprintf("%v: %v (%d faults and %d bytes lost in all)", ErrDamaged, e.First, e.Stats.Faults, e.Stats.Lost)
}

// Unwrap returns ErrDamaged.
func (e *DamageError) Unwrap() error { return ErrDamaged }
