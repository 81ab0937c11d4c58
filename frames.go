package sssc

import (
	"errors"
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
)

// A frameSource is where a sealedDecoder gets its verified frames: a
// frame.Scanner, or something built on one that does as it does.
type frameSource interface {
	buffer
	Next() (frame.Frame, bool)
	Buffered() int
	Tail() (offset, length int64)
}

// newSealedDecoder returns a decoder that still needs its frameSource.
func newSealedDecoder(key *keys.Key, opts *ReaderOptions) *sealedDecoder {
	return &sealedDecoder{opts: opts, mayInterleave: key.Version() >= 2}
}

// scan gives the decoder the frames of a wire that is read from front to back.
func (d *sealedDecoder) scan(key *keys.Key, rewind func() bool) error {
	if key.Unwrap() != nil {
		scanner, err := envelope.NewScanner(key, envelope.ScanOptions{Format: sealedFormat, Follow: d.opts.Follow, Rewind: rewind})
		d.frameSource = scanner
		return err
	}
	frames, err := codec.New(key, sealedFormat)
	if err != nil {
		return err
	}
	if salvaging, ok := frames.(frame.SalvageCodec); ok && d.opts.OnDamage == Salvage {
		d.salvager = salvaging.NewSalvager(d.expect)
		d.frameSource = d.salvager
	} else {
		d.frameSource = frames.NewScanner(frame.ScanOptions{})
	}
	return nil
}

// noStream returns the error for a source in which no frame verified.
func noStream(source any) error {
	if opener, ok := source.(interface{ Err() error }); ok && opener.Err() != nil {
		return lockedError{opener.Err()}
	}
	return ErrNoStream
}

// A lockedError is ErrNoStream with a known cause: an envelope did not open.
type lockedError struct{ cause error }

func (e lockedError) Error() string   { return e.cause.Error() }
func (e lockedError) Unwrap() []error { return []error{e.cause, ErrNoStream} }

// A Probe tells whether some bytes hold a stream, for a program that has to
// choose among several ways to decode its input. It goes by verified frames
// alone, and so is no decryption oracle.
type Probe struct {
	scanner frame.Scanner
	found   bool
}

// NewProbe returns a Probe for the sealed streams of a key. For a key from
// [NewUnwrappingKey] it looks for any wrapped key, and unwraps nothing.
func NewProbe(key *Key) (*Probe, error) {
	frames, err := envelope.PublicCodec()
	if inner := key.internal(); inner.Unwrap() == nil {
		frames, err = codec.New(inner, sealedFormat)
	}
	if err != nil {
		return nil, err
	}
	return &Probe{scanner: frames.NewScanner(frame.ScanOptions{})}, nil
}

// Feed takes the next bytes, and reports whether a frame has verified so far.
func (p *Probe) Feed(wire []byte) bool {
	if p.scanner == nil {
		panic("sssc: the zero Probe is no probe: use NewProbe")
	}
	if !p.found {
		p.scanner.Feed(wire)
		_, p.found = p.scanner.Next()
	}
	return p.found
}

// checkReading returns an error if a key cannot read as the options ask.
func checkReading(key *Key, opts *ReaderOptions) error {
	if inner := key.internal(); inner.Unwrap() == nil {
		if err := inner.Check(); err != nil {
			return err
		}
	}
	switch {
	case opts.OnDamage < Skip || opts.OnDamage > Stop:
		return fmt.Errorf("unknown policy %d", int(opts.OnDamage))
	case opts.Idle < 0:
		return fmt.Errorf("the idle time is negative: %v", opts.Idle)
	case opts.Bare && (opts.Follow || opts.OnDamage == Fill || opts.OnDamage == Salvage):
		return errors.New("a bare stream has no frames to fill, salvage or follow")
	case opts.Bare && (opts.UntilEnd || opts.Range != nil):
		return errors.New("a bare stream has no frames that say where it ends, or where a range is")
	case opts.Bare:
		return key.needFeedback("the bare format")
	}
	return checkSealedReading(key, opts)
}

func checkSealedReading(key *Key, opts *ReaderOptions) error {
	switch {
	case opts.Follow && (opts.UntilEnd || opts.Range != nil):
		return errors.New("a Reader that follows new streams takes neither UntilEnd nor a Range")
	case opts.Range != nil && opts.Range.Offset < 0:
		return fmt.Errorf("the range's offset is negative: %d", opts.Range.Offset)
	case opts.Range != nil && opts.OnDamage == Salvage:
		return errors.New("salvaged bytes have no sure offset, so they cannot be cut to a range")
	case opts.OnDamage == Salvage:
		return key.needFeedback("salvage")
	}
	return nil
}

// noSource stands for the source of a Reader whose frameSource does its own reading.
type noSource struct{}

func (noSource) Read([]byte) (int, error) { return 0, io.EOF }
