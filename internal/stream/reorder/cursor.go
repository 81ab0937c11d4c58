// Package reorder works out what verified frames mean for a stream: which are
// repeats, what is missing between them, and whether the stream has ended. The
// stream reader and the link both use it.
package reorder

import "github.com/sssc/sssc/internal/stream/frame"

// A Cursor is how far the frames of one stream have got. The zero value stands
// at the stream's start.
type Cursor struct {
	Next  frame.Position // of the frame whose turn it is
	Begun bool           // whether any frame was accepted
	Ended bool           // whether the final frame was accepted
}

// Passed reports whether a frame comes again, or after its turn.
func (c *Cursor) Passed(h frame.Header) bool { return c.Ended || h.Compare(c.Next) < 0 }

// Accept moves past a frame for which Passed is false. It reports whether any frames
// are missing before it, and returns the range of plaintext that they held. That
// range is empty if they were all control frames, or empty ones.
func (c *Cursor) Accept(h frame.Header) (lost Range, skipped bool) {
	lost = Range{c.Next.Offset, h.Offset}
	skipped = h.Position != c.Next
	*c = Cursor{Next: h.Next(), Begun: true, Ended: h.Flags&frame.Final != 0}
	return lost, skipped
}
