package sssc

import (
	"fmt"
	"math"
	"time"

	"github.com/sssc/sssc/internal/stream/decoder"
	"github.com/sssc/sssc/internal/stream/reorder"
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

// A Range is a part of the plaintext. A negative Length means all from Offset
// on. If the stream ends sooner, the range ends with it, and is whole only if
// that end has verified.
type Range struct {
	Offset, Length int64
}

func (r Range) bounds() reorder.Range {
	if r.Length < 0 || r.Length > math.MaxInt64-r.Offset {
		r.Length = math.MaxInt64 - r.Offset
	}
	return reorder.Range{From: uint64(r.Offset), To: uint64(r.Offset + r.Length)}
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
	// only near the range, unless part of that seems to be lost. It goes with neither Follow nor Salvage.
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

// Check returns the [*OptionError] that [NewReader] would, or nil. With a nil key it
// checks all that does not depend on the key, as before asking for a passphrase.
func (o *ReaderOptions) Check(key *Key) error {
	o = orDefault(o)
	const noFrames = "a bare stream has no frames "
	switch {
	case o.OnDamage < Skip || o.OnDamage > Stop:
		return outOfRange("OnDamage", "unknown policy %d", int(o.OnDamage))
	case o.Idle < 0:
		return outOfRange("Idle", "the idle time is negative: %v", o.Idle)
	case o.Bare && o.Follow:
		return conflict("Bare", "Follow", noFrames+"that say when a new one begins")
	case o.Bare && (o.OnDamage == Fill || o.OnDamage == Salvage):
		return conflict("Bare", "OnDamage", noFrames+"to "+o.OnDamage.String())
	case o.Bare && o.Range != nil:
		return conflict("Bare", "Range", noFrames+"that say where a range is")
	case o.Bare && o.UntilEnd:
		return conflict("Bare", "UntilEnd", noFrames+"that say where it ends")
	case o.Bare:
		return needFeedback(key, "Bare", "the bare format")
	case o.Follow && o.UntilEnd:
		return conflict("Follow", "UntilEnd", "a Reader that follows new streams does not end with the first")
	case o.Follow && o.Range != nil:
		return conflict("Follow", "Range", "a range counts in one stream, and this Reader follows many")
	case o.Range != nil && o.Range.Offset < 0:
		return outOfRange("Range", "the range's offset is negative: %d", o.Range.Offset)
	case o.Range != nil && o.OnDamage == Salvage:
		return conflict("OnDamage", "Range", "salvaged bytes have no sure offset, so they cannot be cut to a range")
	case o.OnDamage == Salvage:
		return needFeedback(key, "OnDamage", "salvage")
	}
	return nil
}

func (o *ReaderOptions) forDecoder() decoder.Options {
	opts := decoder.Options{
		Bare:     o.Bare,
		Fill:     o.OnDamage == Fill,
		Salvage:  o.OnDamage == Salvage,
		Stop:     o.OnDamage == Stop,
		Follow:   o.Follow,
		UntilEnd: o.UntilEnd,
		Idle:     o.Idle,
	}
	if o.Range != nil {
		opts.Range = new(o.Range.bounds())
	}
	return opts
}
