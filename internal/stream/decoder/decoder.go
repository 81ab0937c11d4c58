// Package decoder turns a wire into plaintext and events.
//
// A sealed stream is decoded in three layers. A source.Frames gives verified frames.
// A router, which keeps to one stream or follows many, hands each frame to its
// stream. And that stream, with or without parity, says what comes out.
//
// Salvage aside, the layers see nothing but verified frames and the wire's length,
// so they cannot be a decryption oracle.
package decoder

import (
	"slices"
	"time"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/seek"
	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
)

// A Decoder gives out the plaintext of an input, and what is wrong with it.
type Decoder interface {
	// Decode appends what comes next to out, which must be empty. That may be nothing.
	// The data is valid until the next call, and there is no call after an End.
	//
	// Unless it may wait, it returns source.ErrNotReady in place of a read that may
	// block. Any other error is the input's, and Decode may be called again.
	Decode(out *Outputs, mayWait bool) error

	// Status says how far the Decoder has got.
	Status() Status

	// Progress is a count that grows with each frame of a stream that the Decoder reads.
	Progress() int64
}

// A Status is what a Decoder knows of its streams.
type Status struct {
	Streams int // how many it has taken up

	// HasParity is that of the current stream. If it is set, Settings and Spare are as
	// a parity.Assembler gives them.
	HasParity bool
	Settings  parity.Settings
	Spare     int
}

// Options are a Decoder's settings, which the caller has checked. They mean what
// those of sssc.ReaderOptions do.
type Options struct {
	Bare                bool
	Fill, Salvage, Stop bool
	Follow, UntilEnd    bool
	Idle                time.Duration
	Range               *reorder.Range
}

// New returns a Decoder of an input, under a Shared or an Unwrapping key. It reads
// nothing yet.
func New(input *source.Input, key *keys.Key, opts Options) (Decoder, error) {
	if opts.Bare {
		return newBare(input, key, opts.Idle), nil
	}
	if opts.Range != nil && input.Disk != nil {
		stream, err := seek.NewStream(input.Disk, key)
		if err != nil {
			return nil, err
		}
		return NewRange(stream, opts, true), nil
	}
	router := newRouter(key, opts)
	scanOptions := source.ScanOptions{Follow: opts.Follow, Idle: opts.Idle}
	if opts.Salvage {
		scanOptions.Salvage = router.expect
	}
	frames, err := source.Scan(input, key, scanOptions)
	if err != nil {
		return nil, err
	}
	sealed := newSealed(frames, router, input.Unreadable)
	if opts.Range != nil {
		return newClip(sealed, *opts.Range), nil
	}
	return sealed, nil
}

// NewGathered returns a Decoder of frames that were put together from several
// places. What was wrong with those places is no damage, so it reports only the
// plaintext that is lost or repaired.
func NewGathered(frames source.Frames, opts Options) Decoder {
	return newClip(newSealed(frames, newSingle(opts), nil), Everything)
}

// reportUnreadable adds the bad sectors that end at or before a wire offset. Those
// that are left when the outputs end go in before that end.
func reportUnreadable(out *Outputs, log *media.Log, passed int64, isBare bool) {
	place := len(*out)
	var ranges []reorder.Range
	if out.hasEnded() {
		place--
		ranges = log.TakeAll()
	} else {
		ranges = log.TakeBefore(passed)
	}
	for i, bad := range ranges {
		e := Event{Kind: Unreadable, WireOffset: int64(bad.From), Length: int64(bad.Len()), bare: isBare}
		*out = slices.Insert(*out, place+i, Output{Event: e})
	}
}
