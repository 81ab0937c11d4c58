package seek

import (
	"errors"
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/source"
)

const (
	// closeEnough is the length of wire that is quicker to read than to bisect.
	closeEnough = 32 << 10
	// longRange is the length of plaintext that repays reading ahead.
	longRange = 8 << 20
)

// ErrOutOfOrder means that bisecting has led to a place where the stream's offsets
// jump over the start of the range. The frames of that start may be elsewhere.
var ErrOutOfOrder = errors.New("the stream's frames are out of order")

// Bisect returns the frames from shortly before a range on. It passes over parity
// that is not needed. When some is, it goes back for the part of that group which
// lies before the range.
func (s *Stream) Bisect(opts Options) source.Frames {
	return &frames{stream: s, newRoute: func(identity *identity) route {
		return &bisection{
			identity: identity,
			opts:     opts,
			file:     s.disk.View(opts.Unreadable),
			probed:   s.disk.View(nil),
			scanner:  identity.newScanner(),
			prober:   identity.newScanner(),
		}
	}}
}

type bisection struct {
	*identity
	opts Options

	// The search has a view and a scanner of its own, since the bad sectors that it
	// meets are outside the range.
	file, probed    *io.SectionReader
	scanner, prober frame.Scanner

	cursor *Cursor // nil if the next data must be searched for
	after  int64   // the wire offset at which that search begins

	begun    bool
	first    uint64 // the lowest offset whose frames have been given, or are on their way
	reached  uint64 // the offset after the highest frame
	damaged  bool   // whether the open group lacks plaintext of the range
	inParity bool   // whether parity has come since the last plaintext

	// The detour goes over the part of a damaged group that lies before the range.
	detour    *Cursor // or nil
	detourEnd uint64
}

func (b *bisection) tail() (offset, length int64) { return b.scanner.Tail() }

func (b *bisection) next() (frame.Frame, error) {
	if b.detour != nil {
		earlier, err := b.nextOwn(b.detour)
		isOver := err == io.EOF || err == nil && earlier.Offset >= b.detourEnd
		if !isOver {
			return earlier, err
		}
		b.detour = nil
	}
	if b.cursor == nil {
		if err := b.moveToData(); err != nil {
			return frame.Frame{}, err
		}
	}
	next, err := b.nextOwn(b.cursor)
	if err != nil {
		return next, err
	}
	if b.jumpsOverStart(next) {
		return frame.Frame{}, ErrOutOfOrder
	}
	return next, b.steer(next)
}

// moveToData goes to the start of the range, or later to the next group's plaintext.
func (b *bisection) moveToData() error {
	target := b.opts.Range.From
	if b.begun {
		target = b.reached
	}
	offset, err := b.locate(target, b.after)
	if err != nil {
		return err
	}
	b.cursor = cursorAt(b.scanner, b.file, offset)
	b.cursor.ReadAhead = b.opts.ReadAhead && b.opts.Range.To-min(target, b.opts.Range.To) > longRange
	return nil
}

// jumpsOverStart reports whether the start of the range is missing before a frame,
// together with more plaintext than the damaged wire before that frame could have held.
func (b *bisection) jumpsOverStart(next frame.Frame) bool {
	start := b.opts.Range.From
	return b.begun && b.reached <= start && next.Offset > start && next.Offset-b.reached > 2*uint64(next.Skipped)+closeEnough
}

// steer decides from a frame where to read on.
func (b *bisection) steer(next frame.Frame) error {
	if !b.begun {
		b.first = next.Offset
		b.begun = true
	}
	followsParity := b.inParity
	if next.Flags&frame.Control == 0 {
		beginsGroup := followsParity || next.Flags&parity.GroupStart != 0
		b.damaged = b.damaged && !beginsGroup
		b.inParity = false
	}
	b.damaged = b.damaged || next.Offset > max(b.reached, b.opts.Range.From)
	b.reached = max(b.reached, next.Next().Offset)

	group, isParity := parity.GroupOf(next)
	if !isParity {
		return nil
	}
	b.inParity = true
	if b.damaged && group.From < b.first {
		return b.startDetour(group)
	}
	if !b.damaged && !followsParity && group.Len() > 4*closeEnough {
		b.cursor = nil
		b.after = next.WireOffset
	}
	return nil
}

func (b *bisection) startDetour(group parity.Group) error {
	offset, err := b.locate(group.From, 0)
	if err != nil {
		return err
	}
	b.detour = cursorAt(b.prober, b.file, offset)
	b.detourEnd = b.first
	b.first = group.From
	return nil
}

// locate returns a wire offset, no lower than low, that is shortly before the
// first frame with plaintext at or after target.
func (b *bisection) locate(target uint64, low int64) (int64, error) {
	high := b.probed.Size()
	// From a known place the next data is near, so the steps begin small.
	step := high
	if low > 0 {
		step = 4 * closeEnough
	}
	for high-low > closeEnough {
		middle := low + min((high-low)/2, step)
		step = min(2*step, high)
		b.prober.Reset(middle)
		probe, err := b.nextOwn(NewCursor(b.prober, b.probed, middle, high))
		switch {
		case err != nil && err != io.EOF:
			return 0, err
		case err == nil && probe.Next().Offset <= target:
			low = max(probe.WireOffset, middle)
		default:
			high = middle
		}
	}
	return low, nil
}
