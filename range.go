package sssc

import (
	"io"
	"math"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/seek"
	"github.com/sssc/sssc/internal/wire/media"
)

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

// A clip cuts a decoder's outputs down to a range.
type clip struct {
	reorder.Range
	kept []output
}

func newClip(r Range) *clip { return &clip{Range: r.bounds()} }

func (c *clip) apply(out *outputs) {
	c.kept = c.kept[:0]
	passed := false // whether the range's last byte is dealt with
	for _, item := range out.items {
		if passed && item.zeros == 0 {
			break
		}
		whole, inside := c.overlap(&item)
		switch kind := item.event.Kind; {
		case item.err != nil || kind == EventTruncated || kind == EventUnreadable:
		case inside.From >= inside.To:
			passed = passed || whole.Len() > 0 && whole.To >= c.To
			continue
		case item.zeros > 0:
			item.zeros = int64(inside.Len())
		case kind == 0:
			item.data = item.data[inside.From-whole.From:][:inside.Len()]
		default:
			item.event.Offset, item.event.Length = int64(inside.From), int64(inside.Len())
		}
		c.kept = append(c.kept, item)
		passed = passed || whole.Len() > 0 && whole.To >= c.To && item.event.Kind != EventRepaired
	}
	if passed {
		c.kept = append(c.kept, output{err: io.EOF})
	}
	out.items, c.kept = c.kept, out.items
}

// overlap returns the plaintext that an item stands for, and the part of that in the range.
func (c *clip) overlap(item *output) (whole, inside reorder.Range) {
	switch e := item.event; e.Kind {
	case 0:
		whole = reorder.Range{From: item.offset, To: item.offset + uint64(len(item.data)) + uint64(item.zeros)}
	case EventLost, EventRepaired:
		whole = reorder.Range{From: uint64(e.Offset), To: uint64(e.Offset + e.Length)}
	}
	return whole, reorder.Range{From: max(whole.From, c.From), To: min(whole.To, c.To)}
}

// seek gives a decoder the frames near the Reader's range, and reports false if
// the source cannot be read at any offset.
func (r *Reader) seek(d *sealedDecoder, key *keys.Key) (bool, error) {
	file, ok := r.source.reader.(media.File)
	if !ok {
		return false, nil
	}
	at, end, err := media.Extent(file)
	if err != nil {
		return false, nil
	}
	stream, err := seek.NewStream(io.NewSectionReader(file, at, end-at), key, sealedFormat)
	if err != nil {
		return false, err
	}
	r.seekIn(d, stream, true)
	return true, nil
}

func (r *Reader) seekIn(d *sealedDecoder, stream *seek.Stream, readAhead bool) {
	opts := seek.Options{Range: r.clip.Range, ReadAhead: readAhead}
	if r.opts.SkipUnreadable {
		opts.OnUnreadable = r.source.unreadable.add
	}
	d.frameSource = stream.Frames(opts)
	r.source.reader = noSource{}
}
