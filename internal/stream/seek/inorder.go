package seek

import (
	"sort"
	"sync"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/source"
)

// checkpointGap is the least wire between two checkpoints.
const checkpointGap = 256 << 10

// InOrder returns the frames that decide a range for a reader of the whole file,
// in the file's order. The first call reads from the file's start. It leaves
// checkpoints behind, so that later calls begin near their ranges.
func (s *Stream) InOrder(opts Options) source.Frames {
	return &frames{stream: s, newRoute: func(identity *identity) route {
		start := s.checkpoints.before(opts.Range.From)
		scanner := identity.newScanner()
		cursor := cursorAt(scanner, s.disk.View(opts.Unreadable), start.wireOffset)
		cursor.ReadAhead = true
		return &fileOrder{identity: identity, opts: opts, scanner: scanner, cursor: cursor, checkpoints: &s.checkpoints, reached: start.offset}
	}}
}

type fileOrder struct {
	*identity
	opts        Options
	scanner     frame.Scanner
	cursor      *Cursor
	checkpoints *checkpoints

	reached uint64 // the offset after the highest frame since the file's start
	ended   bool   // whether a frame has said where the stream ends
}

func (o *fileOrder) tail() (offset, length int64) { return o.scanner.Tail() }

func (o *fileOrder) next() (frame.Frame, error) {
	next, err := o.nextOwn(o.cursor)
	if err != nil {
		return next, err
	}
	if !o.ended && next.Offset >= o.reached && needsNothingEarlier(next) {
		o.checkpoints.add(checkpoint{offset: next.Offset, wireOffset: next.WireOffset})
	}
	o.reached = max(o.reached, next.Next().Offset)
	o.ended = o.ended || parity.SaysEnd(next)
	if o.reached <= o.opts.Range.From {
		// Bad sectors before the range are none of its business.
		o.opts.Unreadable.TakeBefore(next.WireOffset)
	}
	return next, nil
}

// needsNothingEarlier reports whether the plaintext from a frame on can be read,
// and repaired, without any frame of a lower offset.
func needsNothingEarlier(f frame.Frame) bool {
	if f.Flags&parity.Protected != 0 {
		return f.Flags&parity.GroupStart != 0
	}
	return f.Flags&frame.Control == 0
}

// A checkpoint is a frame before which the file holds nothing that bears on the
// plaintext from its offset on.
type checkpoint struct {
	offset     uint64
	wireOffset int64
}

// checkpoints are in the order of the file, and safe for concurrent use.
type checkpoints struct {
	mu   sync.Mutex
	list []checkpoint
}

// add ignores a checkpoint in the part of the file that has some already.
func (c *checkpoints) add(next checkpoint) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.list) == 0 || next.wireOffset >= c.list[len(c.list)-1].wireOffset+checkpointGap {
		c.list = append(c.list, next)
	}
}

// before returns the last checkpoint at or before a plaintext offset, or else the
// start of the file.
func (c *checkpoints) before(offset uint64) checkpoint {
	c.mu.Lock()
	defer c.mu.Unlock()
	count := sort.Search(len(c.list), func(i int) bool { return c.list[i].offset > offset })
	if count == 0 {
		return checkpoint{}
	}
	return c.list[count-1]
}
