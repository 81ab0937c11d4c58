package seek

import (
	"errors"
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

const (
	// closeEnough is the wire that is quicker to read than to bisect.
	closeEnough = 32 << 10
	// longRange is the plaintext that repays reading ahead.
	longRange = 8 << 20
)

// Frames gives the frames of a range as a frame.Scanner gives those of a wire,
// but reads for itself. It passes over parity that is not needed. When some is,
// it goes back for the part of the group that lies before the range.
type Frames struct {
	stream       *Stream
	opts         Options
	file, probed io.ReaderAt // the second does not report bad sectors
	scanner      frame.Scanner
	prober       frame.Scanner
	cursor       *Cursor
	err          error

	first   uint64 // the offset of the first frame that was given
	next    uint64 // the offset after the last
	begun   bool
	damaged bool // whether plaintext of the range is missing in the open group
	grouped bool // whether the last frame was parity

	skipFrom int64   // where to look for the next group's data, or 0
	back     *Cursor // over the group's part before first, or nil
	backTo   uint64
}

// Err returns why an envelope did not open, or nil.
func (f *Frames) Err() error { return f.stream.Err() }

// Fill reads nothing, and returns what has ended the frames.
func (f *Frames) Fill(io.Reader) (int, error) {
	err := f.err
	if errors.Is(err, ErrNoFrame) {
		return 0, io.EOF
	}
	return 0, err
}

// WantsMore is false, since Next does the reading.
func (f *Frames) WantsMore() bool { return false }

// Buffered is as for a frame.Scanner.
func (f *Frames) Buffered() int { return 0 }

// Tail is as for a frame.Scanner.
func (f *Frames) Tail() (offset, length int64) {
	if f.scanner == nil {
		return 0, 0
	}
	return f.scanner.Tail()
}

// Next returns the next frame, or false at the end or after an error.
func (f *Frames) Next() (next frame.Frame, ok bool) {
	if f.err == nil {
		next, f.err = f.read()
	}
	return next, f.err == nil
}

func (f *Frames) read() (frame.Frame, error) {
	if f.back != nil {
		if earlier, err := f.own(f.back); err != io.EOF && (err != nil || earlier.Offset < f.backTo) {
			return earlier, err
		}
		f.back = nil
	}
	if err := f.position(); err != nil {
		return frame.Frame{}, err
	}
	next, err := f.own(f.cursor)
	if err != nil {
		return next, err
	}
	return next, f.note(next)
}

// position moves the cursor, at the start and behind a group's data.
func (f *Frames) position() error {
	target := f.next
	if f.cursor == nil {
		if err := f.stream.identify(f.probed); err != nil {
			return err
		}
		f.scanner = f.stream.codec.NewScanner(frame.ScanOptions{})
		f.prober = f.stream.codec.NewScanner(frame.ScanOptions{})
		target = f.opts.Range.From
	} else if f.skipFrom == 0 {
		return nil
	}
	from, err := f.locate(target, f.skipFrom)
	f.cursor = f.open(f.scanner, f.file, from, f.stream.file.Size())
	f.cursor.ReadAhead = f.opts.ReadAhead && f.opts.Range.To-min(target, f.opts.Range.To) > longRange
	f.skipFrom = 0
	return err
}

// note decides from a frame where to read on.
func (f *Frames) note(next frame.Frame) error {
	if !f.begun {
		f.first = next.Offset
		f.begun = true
	}
	group, isParity := groupOf(next)
	wasParity := f.grouped
	if next.Flags&frame.Control == 0 {
		f.damaged = f.damaged && !wasParity && next.Flags&parity.GroupStart == 0
		f.grouped = false
	}
	f.damaged = f.damaged || next.Offset > max(f.next, f.opts.Range.From)
	f.next = max(f.next, next.Next().Offset)
	if !isParity {
		return nil
	}
	f.grouped = true
	switch {
	case f.damaged && group.From < f.first:
		from, err := f.locate(group.From, 0)
		f.back = f.open(f.prober, f.file, from, f.stream.file.Size())
		f.backTo = f.first
		f.first = group.From
		return err
	case !f.damaged && !wasParity && group.Len() > 4*closeEnough:
		f.skipFrom = next.WireOffset
	}
	return nil
}

// locate returns a wire offset, no lower than low, that is shortly before the
// first frame with plaintext at or after target.
func (f *Frames) locate(target uint64, low int64) (int64, error) {
	high := f.stream.file.Size()
	// From a known place the next data is near, so the steps begin small.
	step := high
	if low > 0 {
		step = 4 * closeEnough
	}
	for high-low > closeEnough {
		middle := low + min((high-low)/2, step)
		step = min(2*step, high)
		probe, err := f.own(f.open(f.prober, f.probed, middle, high))
		switch {
		case err != nil && err != io.EOF:
			return 0, err
		case err == nil && probe.Next().Offset <= target:
			low = max(probe.WireOffset, middle)
		default:
			high = middle
		}
	}
	// A frame without a restart is read from the wire before it.
	return max(low-frame.RestartSize, 0), nil
}

func (f *Frames) open(scanner frame.Scanner, file io.ReaderAt, from, to int64) *Cursor {
	scanner.Reset(from)
	return NewCursor(scanner, file, from, to)
}

// own returns the next frame that is of the stream.
func (f *Frames) own(c *Cursor) (frame.Frame, error) {
	for {
		if next, err := c.Next(); err != nil || next.Stream == f.stream.id {
			return next, err
		}
	}
}
