package sssc

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/stream/gather"
)

// GatherOptions are the settings of [Gather]. Nil means the defaults.
type GatherOptions struct {
	// IDPrefix leaves out the streams whose IDs do not begin with it. Gather
	// returns no more than the first 16,384 streams.
	IDPrefix []byte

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
	if err := checkReading(key, new(ReaderOptions)); err != nil {
		return nil, err
	}
	if slices.Contains(inputs, nil) {
		return nil, errors.New("an input is nil")
	}
	bad := badSectors{report: opts.OnUnreadable}
	survey, err := gather.New(inputs, key.inner, gather.Options{Format: sealedFormat, Prefix: opts.IDPrefix, OnUnreadable: bad.add})
	if bad.flush(); err != nil {
		return nil, err
	}
	if len(survey.Streams) == 0 {
		return nil, noStream(survey)
	}
	var streams []*Gathered
	for _, s := range survey.Streams {
		streams = append(streams, &Gathered{s.Name, int64(s.Size), s.Ended, &Key{s.Key}, optionsOf(s), s})
	}
	return streams, nil
}

// usualRepair stands in for a share that no frame is left to say.
const usualRepair = 0.1

func optionsOf(s *gather.Stream) WriterOptions {
	opts := WriterOptions{FrameSize: max(s.LongestFrame, MinFrameSize)}
	if !s.HasFullFrames() {
		opts.FrameSize = max(s.LongestFrame, DefaultFrameSize)
	}
	if s.Protected {
		info := parityInfo(s.Settings)
		opts.Repair = cmp.Or(info.Repair, usualRepair)
		opts.FrameSize = max(cmp.Or(info.FrameSize, opts.FrameSize), MinFrameSize)
		opts.Span = max(cmp.Or(info.Span, DefaultSpan), MinSpan)
	}
	return opts
}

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
	r, err := newReader(noSource{}, g.Key, &ReaderOptions{OnDamage: opts.OnDamage, OnEvent: opts.OnEvent})
	if err != nil {
		return nil, err
	}
	d := newSealedDecoder(g.stream.Key, &r.opts)
	d.frameSource = g.stream.Frames()
	r.decoder = d
	// A clip to everything drops the events that cost no plaintext.
	r.clip = newClip(Range{0, -1})
	return r, nil
}

// badSectors joins the sectors that follow each other into one event.
type badSectors struct {
	report func(input int, e Event) // or nil
	input  int
	ranges unreadableRanges
}

func (b *badSectors) add(input int, offset, length int64) {
	if input != b.input || len(b.ranges) > 0 && offset > b.ranges[0].WireOffset+b.ranges[0].Length {
		b.flush()
	}
	b.input = input
	b.ranges.add(offset, length)
}

func (b *badSectors) flush() {
	for _, e := range b.ranges {
		if b.report != nil {
			b.report(b.input, e)
		}
	}
	b.ranges = nil
}
