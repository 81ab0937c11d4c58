package frame_test

// Wires, and ways to cut them into reads, for the contract's tests.

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/stream/frame"
)

// thresholds are the lengths at which some codec changes what it does: the steps
// of a search, the least and the greatest read, and the sizes of the pieces that
// the cores share. 64 KiB is also what a pipe holds.
var thresholds = []int{256, 1 << 10, 8 << 10, 16 << 10, 32 << 10, 64 << 10, 128 << 10, 256 << 10, 512 << 10, frame.MaxPayload}

// framing is the most that a codec adds to a payload, apart from padding.
const framing = frame.RestartSize + frame.TrailerSize

// drawLength returns a length from 1 to most. Each power of two is equally likely.
func drawLength(random *rand.Rand, most int) int {
	for {
		length := 1 + random.IntN(1<<random.IntN(22))
		if length <= most {
			return length
		}
	}
}

// drawNear returns a length that puts either a payload or its whole frame on a
// threshold, or close to it.
func drawNear(random *rand.Rand, threshold int) int {
	overhead := []int{0, frame.TrailerSize, framing}[random.IntN(3)]
	return threshold - overhead + random.IntN(3) - 1
}

// A testWire is sealed frames, perhaps with damage among them.
type testWire struct {
	bytes []byte
	ends  []int         // where each frame ends
	sent  []frame.Frame // what a scanner must find, unless the wire is damaged
}

// add seals a frame onto the wire.
func (w *testWire) add(t *testing.T, c subject, sealer frame.Sealer, payload []byte, flags frame.Flags) {
	t.Helper()
	if !c.key.HasFeedback() {
		flags &^= frame.Restart
	}
	w.sent = append(w.sent, frame.Frame{
		Header:     frame.Header{Version: frame.Version, Flags: flags, Length: len(payload), Position: sealer.Position(), Stream: sealer.ID()},
		Payload:    payload,
		WireOffset: int64(len(w.bytes)),
	})
	w.bytes = seal(t, sealer, w.bytes, string(payload), flags, nil)
	w.ends = append(w.ends, len(w.bytes))
}

// drawWire returns an undamaged wire of at least three frames and least bytes.
// Most of its payloads have the given size, and the others are shorter or empty.
func drawWire(t *testing.T, c subject, random *rand.Rand, size, least int) testWire {
	var w testWire
	sealer := c.NewSealer(frame.NewID())
	plaintext := randomBytes(size)
	for len(w.ends) < 3 || len(w.bytes) < least {
		length := size
		if len(w.ends) >= 2 && random.IntN(4) == 0 {
			length = drawLength(random, size+1) - 1
		}
		var flags frame.Flags
		if len(w.ends) == 0 || random.IntN(2) == 0 {
			flags = frame.Restart
		}
		w.add(t, c, sealer, plaintext[:length], flags)
	}
	return w
}

// damaged returns a copy of the wire with a few faults, half of them in or next
// to a trailer. The first frame is spared, so that there is something to find.
func (w testWire) damaged(random *rand.Rand) testWire {
	w = testWire{bytes: slices.Clone(w.bytes), ends: slices.Clone(w.ends)}
	for range 1 + random.IntN(3) {
		at := random.IntN(len(w.bytes))
		if random.IntN(2) == 0 {
			at = w.ends[random.IntN(len(w.ends))] - random.IntN(framing)
		}
		at = min(max(at, w.ends[0]), len(w.bytes))
		before, after := w.bytes[:at], w.bytes[at:]
		length := drawLength(random, 40<<10)
		switch random.IntN(5) {
		case 0: // Bytes are overwritten.
			copy(after, randomBytes(length))
		case 1: // Bytes are lost.
			after = after[min(length, len(after)):]
		case 2: // Noise is put in.
			after = slices.Concat(randomBytes(length), after)
		case 3: // Bytes come twice.
			after = slices.Concat(before[max(at-length, 0):], after)
		case 4: // Bits are lost.
			after = frame.Realign(nil, append(slices.Clone(after), 0), uint(1+random.IntN(7)))
		}
		moved := at + len(after) - len(w.bytes)
		for i, end := range w.ends {
			if end > at {
				w.ends[i] = max(end+moved, at)
			}
		}
		w.bytes = slices.Concat(before, after)
	}
	return w
}

// A cutter returns the offsets at which the reads of a wire end.
type cutter struct {
	name string
	cuts func(random *rand.Rand, w testWire) []int
}

var cutters = []cutter{
	{"one read", func(*rand.Rand, testWire) []int { return nil }},
	{"a frame at a time", func(_ *rand.Rand, w testWire) []int { return w.ends }},
	{"a frame at a time through a pipe", cutsOfAPipe},
	{"near the ends of frames", func(random *rand.Rand, w testWire) (cuts []int) {
		for at := 0; at < len(w.bytes); at += drawLength(random, 100<<10) {
			next, _ := slices.BinarySearch(w.ends, at)
			at = max(at, w.ends[min(next, len(w.ends)-1)])
			cuts = append(cuts, at+random.IntN(2*framing)-framing)
		}
		return cuts
	}},
	{"reads near a threshold", func(random *rand.Rand, w testWire) (cuts []int) {
		for at := 0; at < len(w.bytes); at += drawNear(random, thresholds[random.IntN(len(thresholds)/2+1)]) {
			cuts = append(cuts, at)
		}
		return cuts
	}},
	{"reads of any length", func(random *rand.Rand, w testWire) (cuts []int) {
		for at := 0; at < len(w.bytes); at += drawLength(random, len(w.bytes)) {
			cuts = append(cuts, at)
		}
		return cuts
	}},
}

func cutsOfAPipe(_ *rand.Rand, w testWire) (cuts []int) {
	const pipeSize = 64 << 10
	start := 0
	for _, end := range w.ends {
		for at := start + pipeSize; at < end; at += pipeSize {
			cuts = append(cuts, at)
		}
		cuts = append(cuts, end)
		start = end
	}
	return cuts
}

// cutAt splits a wire at the given offsets, which may come in any order.
func cutAt(wire []byte, cuts ...int) (reads [][]byte) {
	start := 0
	for _, cut := range slices.Sorted(slices.Values(cuts)) {
		if start < cut && cut < len(wire) {
			reads = append(reads, wire[start:cut])
			start = cut
		}
	}
	return append(reads, wire[start:])
}

// A delivery is one way to hand reads to a scanner and to take its frames.
type delivery struct {
	name string
	scan func(s frame.Scanner, reads [][]byte) []frame.Frame
}

var deliveries = []delivery{
	{"Feed", feedEach},
	{"Feed while frames are waiting", func(s frame.Scanner, reads [][]byte) (frames []frame.Frame) {
		for i, read := range reads {
			s.Feed(read)
			if i%3 == 0 {
				continue
			}
			if f, ok := s.Next(); ok {
				f.Payload = slices.Clone(f.Payload)
				frames = append(frames, f)
			}
		}
		return drain(s, frames)
	}},
	{"Fill", func(s frame.Scanner, reads [][]byte) (frames []frame.Frame) {
		for src := newSource(reads); src.Len() > 0; {
			s.Fill(src)
			frames = drain(s, frames)
		}
		return frames
	}},
	{"Fill ahead", func(s frame.Scanner, reads [][]byte) []frame.Frame { return scanAhead(s, newSource(reads)) }},
}

func feedEach(s frame.Scanner, reads [][]byte) (frames []frame.Frame) {
	for _, read := range reads {
		s.Feed(read)
		frames = drain(s, frames)
	}
	return frames
}

// A source is an io.Reader whose reads never cross a cut.
type source struct {
	io.Reader
	left int
}

func newSource(reads [][]byte) *source {
	var readers []io.Reader
	left := 0
	for _, read := range reads {
		readers = append(readers, bytes.NewReader(read))
		left += len(read)
	}
	return &source{io.MultiReader(readers...), left}
}

func (s *source) Len() int { return s.left }

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	s.left -= n
	return n, err
}

// A finding is all that a scanner has said of a wire.
type finding struct {
	frames                 []frame.Frame
	tailOffset, tailLength int64
}

func find(s frame.Scanner, scan func(frame.Scanner, [][]byte) []frame.Frame, reads [][]byte) finding {
	frames := scan(s, reads)
	offset, length := s.Tail()
	return finding{frames, offset, length}
}

// findPlainly reads a wire in the simplest way that a codec has. All of the wire
// is there from the start, and a scanner with a Binding checks every frame itself.
func findPlainly(c subject, maxPayload int, wire []byte) finding {
	opts := frame.ScanOptions{MaxPayload: maxPayload, Binding: func(frame.Header) []byte { return nil }}
	return find(c.NewScanner(opts), feedEach, [][]byte{wire})
}

// differenceFrom describes the first difference from want, or returns "".
func (got finding) differenceFrom(want finding) string {
	for i := range min(len(got.frames), len(want.frames)) {
		g, w := got.frames[i], want.frames[i]
		if g.Header != w.Header || g.WireOffset != w.WireOffset || g.Skipped != w.Skipped {
			return fmt.Sprintf("frame %d is %v at %d after %d skipped bytes, want %v at %d after %d",
				i, g.Header, g.WireOffset, g.Skipped, w.Header, w.WireOffset, w.Skipped)
		}
		if !bytes.Equal(g.Payload, w.Payload) {
			return fmt.Sprintf("frame %d has the wrong payload", i)
		}
	}
	if len(got.frames) != len(want.frames) {
		return fmt.Sprintf("%d frames, want %d", len(got.frames), len(want.frames))
	}
	if got.tailOffset != want.tailOffset || got.tailLength != want.tailLength {
		return fmt.Sprintf("a tail of %d bytes at %d, want %d at %d", got.tailLength, got.tailOffset, want.tailLength, want.tailOffset)
	}
	return ""
}
