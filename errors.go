package sssc

import (
	"errors"
	"fmt"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/source"
)

var (
	// ErrDamaged matches every [*DamageError] under [errors.Is].
	ErrDamaged = errors.New("the stream is damaged")

	// ErrNoStream means that the input ended before anything verified: the key
	// is wrong, the input is no stream of this format, or all of it is damaged.
	// A wire looks random, so a Reader cannot tell which.
	ErrNoStream = source.ErrNoStream

	// ErrNewerVersion is wrapped by the error for a key file or a stream that
	// only a later version of this package can read.
	ErrNewerVersion = keys.ErrNewer

	// ErrTooMuchWork is for the function of [NewUnwrappingKey] to return, or to wrap,
	// when a limit of its own keeps it from trying a wrapped key. A Reader reports
	// that as an [EventUntried], and does not end in [io.EOF].
	ErrTooMuchWork = envelope.ErrTooMuchWork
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

// An OptionProblem says what is wrong with an option. Later versions may add some.
type OptionProblem int

const (
	// OptionOutOfRange means that the option has a value which it may never have.
	OptionOutOfRange OptionProblem = iota + 1

	// OptionConflicts means that it does not go with the other option.
	OptionConflicts

	// OptionNeedsOther means that it makes sense only with the other option.
	OptionNeedsOther

	// OptionNeedsFeedback means that it decrypts wire which has not verified. Only a
	// key for [AES] or [InsecureWLH] can do that.
	OptionNeedsFeedback
)

// An OptionError says which of the [WriterOptions] or [ReaderOptions] cannot be
// used, so that a program can word that in terms of its own settings.
type OptionError struct {
	// Option is the name of the field, such as "FrameSize". Other is that of a second
	// field if the Problem is between two, and otherwise empty.
	Option, Other string
	Problem       OptionProblem

	message string
}

// Error describes the problem to a programmer.
func (e *OptionError) Error() string { return e.message }

func outOfRange(option, format string, args ...any) error {
	return &OptionError{Option: option, Problem: OptionOutOfRange, message: fmt.Sprintf(format, args...)}
}

func conflict(option, other, message string) error {
	return &OptionError{Option: option, Other: other, Problem: OptionConflicts, message: message}
}

func lacking(option, other, message string) error {
	return &OptionError{Option: option, Other: other, Problem: OptionNeedsOther, message: message}
}

// needFeedback returns nil for a key with a feedback cipher, and also for no key.
func needFeedback(key *Key, option, what string) error {
	if key.Cipher() != AESGCM {
		return nil
	}
	message := fmt.Sprintf("%s needs a feedback cipher, and this key is for %v: use a key for aes", what, key.Cipher())
	return &OptionError{Option: option, Problem: OptionNeedsFeedback, message: message}
}
