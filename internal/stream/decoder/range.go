package decoder

import (
	"slices"

	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/seek"
	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
)

// A rangeDecoder reads a range of a stored stream. It finds the range by bisecting,
// and whatever plaintext that gives is authentic. But a loss that it finds may be
// false, so at the first one it starts again, and reads in the file's order.
type rangeDecoder struct {
	Decoder
	stream     *seek.Stream
	opts       Options
	unreadable media.Log

	rest      reorder.Range // what is not given out yet
	isInOrder bool
}

// NewRange returns a Decoder of opts.Range in a stored stream. It reads nothing yet.
func NewRange(stream *seek.Stream, opts Options, readAhead bool) Decoder {
	d := &rangeDecoder{stream: stream, opts: opts, rest: *opts.Range}
	d.Decoder = d.decoderOf(stream.Bisect(seek.Options{Range: d.rest, ReadAhead: readAhead, Unreadable: &d.unreadable}))
	return d
}

// decoderOf returns a Decoder of the rest of the range.
func (d *rangeDecoder) decoderOf(frames source.Frames) Decoder {
	opts := d.opts
	opts.Range = new(d.rest)
	return newClip(newSealed(frames, newSingle(opts), &d.unreadable), d.rest)
}

func (d *rangeDecoder) Decode(out *Outputs, mayWait bool) error {
	err := d.Decoder.Decode(out, mayWait)
	if d.isInOrder {
		return err
	}
	if err == seek.ErrOutOfOrder || d.dropFromFirstLoss(out) {
		d.isInOrder = true
		d.Decoder = d.decoderOf(d.stream.InOrder(seek.Options{Range: d.rest, Unreadable: &d.unreadable}))
		return nil
	}
	return err
}

// dropFromFirstLoss reports whether the outputs hold a loss or a truncation. If so, it
// drops that and all that follows, but for bad sectors, which are reported only once.
func (d *rangeDecoder) dropFromFirstLoss(out *Outputs) bool {
	for i, item := range *out {
		if item.Event.Kind == Lost || item.Event.Kind == Truncated {
			kept := slices.DeleteFunc((*out)[i:], func(later Output) bool { return later.Event.Kind != Unreadable })
			*out = (*out)[:i+len(kept)]
			return true
		}
		if item.HasBytes() {
			d.rest.From = plaintextOf(item).To
		}
	}
	return false
}
