package sssc

import (
	"fmt"
	"time"
)

// A Policy says what stands in a Reader's output for a frame that fails.
type Policy int

const (
	// Skip leaves it out, so that what came before and after are joined.
	Skip Policy = iota

	// Fill gives zeros, so that later bytes keep their offsets. It fills only
	// the gap between two verified frames: nothing before the first, and
	// nothing after the last.
	Fill

	// Salvage gives its unverified plaintext, so that a fault spoils about 48
	// bytes rather than a frame. Whoever controls the wire can then alter the
	// output, and under InsecureWLH recover the cipher's key from it.
	Salvage

	// Stop ends the stream at the first damage of any kind. With parity, that is
	// the first which cannot be repaired.
	Stop
)

// String returns the policy's name in lower case.
func (p Policy) String() string {
	if p < Skip || p > Stop {
		return fmt.Sprintf("Policy(%d)", int(p))
	}
	return [...]string{"skip", "fill", "salvage", "stop"}[p]
}

// ReaderOptions are a Reader's settings. Nil means the defaults.
type ReaderOptions struct {
	// Bare reads the bare format, which is not authenticated: damage after the
	// first 48 bytes garbles the output and goes unnoticed. It has no frames,
	// so it goes with neither Fill, Salvage nor Follow.
	Bare bool

	// OnDamage is the Policy, by default Skip.
	OnDamage Policy

	// Follow takes up each new stream under the same key, for a live feed whose
	// sender may start afresh. It repeats nothing from the last 4,096 streams.
	// Without it, a Reader keeps to the first stream that it verifies.
	Follow bool

	// OnEvent, if set, is called from Read for each event, when earlier calls
	// have returned all the plaintext that comes before it.
	OnEvent func(Event)

	// Range, if set, is the part of the plaintext to give out. Damage elsewhere is
	// not reported. A stored source with ReadAt and Seek, such as a file, is read
	// only near the range. It goes with neither Follow nor Salvage.
	Range *Range

	// SkipUnreadable reads on past the sectors that a disk cannot read, and treats
	// them as damage. The source must have ReadAt and Seek, as a file has.
	SkipUnreadable bool

	// Stored says that the source's Read never waits for a sender, so the Reader
	// may read ahead, which is faster. It knows that of a file, a disk and the
	// readers of package bytes. Set it if you wrap one of those, as in a
	// bufio.Reader or a progress bar.
	Stored bool

	// UntilEnd ends with the stream's own end, for a source that has none, such
	// as a serial port. What follows is not looked at.
	UntilEnd bool

	// Idle, if set, ends the input when it has brought no frame for this long,
	// once one has come.
	Idle time.Duration
}
