package sssc

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/stream/decoder"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/gather"
)

// GatherOptions are the settings of [Gather]. Nil means the defaults.
type GatherOptions struct {
	// IDPrefix leaves out the streams whose IDs do not begin with it.
	IDPrefix []byte

	// Keep, if set, leaves out the streams for whose IDs it returns false.
	Keep func(id [16]byte) bool

	// OnLimit, if set, is told when the inputs may hold more streams than Gather
	// returns. It returns the first 16,384 that are not left out, and none whose
	// wrapped key was not tried because of [ErrTooMuchWork].
	OnLimit func(reason error)

	// OnUnreadable, if set, is called with an [EventUnreadable] for each range that
	// a disk could not read, and with the index of its input.
	OnUnreadable func(input int, e Event)
}

// A Gathered is a stream that has at least one frame in the inputs of [Gather].
type Gathered struct {
	ID [16]byte

	// Size is how long the plaintext is known to be, and Ended whether that is its
	// end. Only reading tells whether all of it is there.
	Size  int64
	Ended bool

	// Key and Options write a fresh stream like this one, for the same readers.
	// It is not live, since parity over long groups repairs more.
	Key     *Key
	Options WriterOptions

	stream *gather.Stream
}

// Gather finds the streams of a key in any number of inputs, in any order:
// damaged copies, the parts of a split file, or the image of a disk whose file
// system is gone. It reads them through, in bounded memory, and returns
// [ErrNoStream] if no frame verifies. The inputs must stay open for reading.
func Gather(inputs []*io.SectionReader, key *Key, opts *GatherOptions) ([]*Gathered, error) {
	opts = orDefault(opts)
	if err := key.checkReads(); err != nil {
		return nil, err
	}
	if slices.Contains(inputs, nil) {
		return nil, errors.New("an input is nil")
	}
	survey, err := gather.New(inputs, key.inner, gather.Options{Keep: opts.keeps, OnUnreadable: opts.reportUnreadable})
	if err != nil {
		return nil, err
	}
	if survey.Limit != nil && opts.OnLimit != nil {
		opts.OnLimit(survey.Limit)
	}
	var streams []*Gathered
	for _, s := range survey.Streams {
		streams = append(streams, &Gathered{s.Name, int64(s.Size), s.Ended, &Key{s.Key}, optionsOf(s), s})
	}
	return streams, nil
}

func (o *GatherOptions) keeps(id frame.ID) bool {
	return bytes.HasPrefix(id[:], o.IDPrefix) && (o.Keep == nil || o.Keep(id))
}

func (o *GatherOptions) reportUnreadable(input int, offset, length int64) {
	if o.OnUnreadable != nil {
		o.OnUnreadable(input, Event{Kind: EventUnreadable, WireOffset: offset, Length: length})
	}
}

// usualRepair stands in for a share that no frame is left to say.
const usualRepair = 0.1

func optionsOf(s *gather.Stream) WriterOptions {
	opts := WriterOptions{FrameSize: max(s.LongestFrame, MinFrameSize)}
	if !s.HasFullFrames() {
		opts.FrameSize = max(s.LongestFrame, DefaultFrameSize)
	}
	if s.Protected {
		info := describeParity(s.Settings)
		opts.Repair = cmp.Or(info.Repair, usualRepair)
		opts.FrameSize = max(cmp.Or(info.FrameSize, opts.FrameSize), MinFrameSize)
		opts.Span = max(cmp.Or(info.Span, DefaultSpan), MinSpan)
	}
	return opts
}

// Uses reports whether the input of that index holds any of the stream that
// verifies. Ask after reading, which joins the frames that were cut in two.
func (g *Gathered) Uses(input int) bool { return g.stream != nil && g.stream.Uses(input) }

// NewReader returns a Reader of the stream's plaintext, from all inputs and from
// its parity. Only plaintext that is missing from all of them is damage. Of the
// options, OnEvent and any Policy but Salvage apply.
func (g *Gathered) NewReader(opts *ReaderOptions) (*Reader, error) {
	opts = orDefault(opts)
	if g.stream == nil {
		return nil, errors.New("the zero sssc.Gathered has no stream: use Gather")
	}
	if opts.Bare || opts.Follow || opts.Range != nil || opts.OnDamage == Salvage {
		return nil, errors.New("a gathered stream takes none of Bare, Follow, Range and Salvage")
	}
	if err := (&ReaderOptions{OnDamage: opts.OnDamage}).Check(nil); err != nil {
		return nil, err
	}
	settings := decoder.Options{Fill: opts.OnDamage == Fill}
	return newReader(decoder.NewGathered(g.stream.Frames(), settings), opts), nil
}
