package decoder

import (
	"io"
	"math"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// Everything is the range that holds all of any stream.
var Everything = reorder.Range{From: 0, To: math.MaxInt64}

// A clip cuts another Decoder's outputs down to a range of the plaintext. It drops
// the events that cost none of that range, and ends when the range does.
type clip struct {
	Decoder
	wanted reorder.Range
	all    Outputs // of the other Decoder
}

func newClip(whole Decoder, wanted reorder.Range) *clip { return &clip{Decoder: whole, wanted: wanted} }

func (c *clip) Decode(out *Outputs, mayWait bool) error {
	c.all = c.all[:0]
	if err := c.Decoder.Decode(&c.all, mayWait); err != nil {
		return err
	}
	isOver := false
	for _, item := range c.all {
		// The zeros for a loss follow its event, so they may still be due.
		if isOver && item.Zeros == 0 {
			break
		}
		if concernsAnyRange(item) {
			*out = append(*out, item)
			continue
		}
		covered := plaintextOf(item)
		inside := reorder.Range{From: max(covered.From, c.wanted.From), To: min(covered.To, c.wanted.To)}
		isInside := inside.From < inside.To
		if isInside {
			*out = append(*out, cut(item, covered, inside))
		}
		// The plaintext that was repaired follows its event.
		isFollowed := isInside && item.Event.Kind == Repaired
		isOver = isOver || covered.Len() > 0 && covered.To >= c.wanted.To && !isFollowed
	}
	if isOver {
		out.addEnd(io.EOF)
	}
	return nil
}

// concernsAnyRange reports whether an Output has no offsets by which to leave it out.
func concernsAnyRange(item Output) bool {
	return item.End != nil || item.Event.Kind == Truncated || item.Event.Kind == Unreadable
}

// plaintextOf returns the plaintext that an Output stands for, which may be none.
func plaintextOf(item Output) reorder.Range {
	if e := item.Event; e.Kind == Lost || e.Kind == Repaired {
		return reorder.Range{From: uint64(e.Offset), To: uint64(e.Offset + e.Length)}
	}
	return reorder.Range{From: item.offset, To: item.offset + uint64(len(item.Data)) + uint64(item.Zeros)}
}

// cut returns the part of an Output that stands for the plaintext inside.
func cut(item Output, covered, inside reorder.Range) Output {
	switch {
	case item.Event.Kind != 0:
		item.Event.Offset = int64(inside.From)
		item.Event.Length = int64(inside.Len())
	case item.Zeros > 0:
		item.Zeros = int64(inside.Len())
		item.offset = inside.From
	default:
		item.Data = item.Data[inside.From-covered.From:][:inside.Len()]
		item.offset = inside.From
	}
	return item
}
