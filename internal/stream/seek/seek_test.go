package seek

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/encoder"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/source"
	"github.com/sssc/sssc/internal/wire/media"
)

const (
	frameSize = 4096
	span      = 512 << 10
	length    = 8 * span
)

var key = keys.FromSecret(make([]byte, keys.SecretSize))

func newWire(repair float64) []byte {
	var wire bytes.Buffer
	e := keys.Must(encoder.New(&wire, key, encoder.Options{FrameSize: frameSize, Repair: repair, Span: span}))
	keys.Must(e.Write(make([]byte, length)))
	keys.Must(0, e.Close())
	return wire.Bytes()
}

// A file counts what is read of it.
type file struct {
	wire []byte
	read int
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	n, err := bytes.NewReader(f.wire).ReadAt(p, offset)
	f.read += n
	return n, err
}

func open(wire []byte, key *keys.Key) (*Stream, *file) {
	f := &file{wire: wire}
	return keys.Must(NewStream(media.NewDisk(io.NewSectionReader(f, 0, int64(len(wire))), true), key)), f
}

// pull reads frames until one says to stop. It returns the plaintext that they held, and
// how many were parity.
func pull(frames source.Frames, isLast func(frame.Frame) bool) (have reorder.Set, parityFrames int, err error) {
	for {
		arrival, err := frames.Next(source.Wait{})
		if err != nil {
			return have, parityFrames, err
		}
		for _, f := range arrival.Frames {
			have.Add(reorder.Range{From: f.Offset, To: f.Next().Offset})
			if _, isParity := parity.GroupOf(f); isParity {
				parityFrames++
			}
			if isLast(f) {
				return have, parityFrames, nil
			}
		}
	}
}

func reaches(offset uint64) func(frame.Frame) bool {
	return func(f frame.Frame) bool { return f.Next().Offset >= offset }
}

func TestBisectingReadsLittleAndPassesOverParity(t *testing.T) {
	wire := newWire(1)
	for _, from := range []uint64{0, 1, span - 1, 3*span - 100<<10, length - 200<<10} {
		stream, file := open(wire, key)
		wanted := reorder.Range{From: from, To: from + 200<<10}
		have, parityFrames, err := pull(stream.Bisect(Options{Range: wanted}), reaches(wanted.To))
		// Parity within a bisection's last step of the data is read, and no more.
		if err != nil || !have.Has(wanted) || parityFrames > 2+closeEnough/frameSize || file.read > 700<<10 {
			t.Errorf("from %d: %v with %d frames of parity, after reading %d bytes (%v)", from, have.Ranges(), parityFrames, file.read, err)
		}
	}
}

func TestADamagedRangeBringsItsWholeGroup(t *testing.T) {
	wire := newWire(0.1)
	wanted := reorder.Range{From: 2*span + span/2, To: 2*span + span/2 + 40<<10}
	var damaged frame.Frame
	stream, _ := open(wire, key)
	pull(stream.Bisect(Options{Range: wanted}), func(f frame.Frame) bool {
		damaged = f
		return f.Offset > wanted.From
	})
	wire[damaged.WireOffset] ^= 1

	stream, _ = open(wire, key)
	have, parityFrames, err := pull(stream.Bisect(Options{Range: wanted}), reaches(3*span+1))
	missing := slices.Collect(have.Missing(reorder.Range{From: 2 * span, To: 3 * span}))
	if want := []reorder.Range{{From: damaged.Offset, To: damaged.Next().Offset}}; err != nil || !slices.Equal(missing, want) || parityFrames != 13 {
		t.Errorf("the group lacks %v, and has %d frames of parity (%v)", missing, parityFrames, err)
	}
}

func TestBisectingGivesUpWhereOffsetsJumpAndInOrderFindsTheRange(t *testing.T) {
	clean := newWire(0)
	middle := len(clean) / 2
	stream, file := open(slices.Concat(clean[:middle], clean[:64<<10], clean[middle:]), key)
	wanted := reorder.Range{From: length / 4, To: length/4 + 1000}
	if _, _, err := pull(stream.Bisect(Options{Range: wanted}), reaches(wanted.To)); err != ErrOutOfOrder {
		t.Fatalf("got %v", err)
	}
	for call := range 2 {
		file.read = 0
		have, _, err := pull(stream.InOrder(Options{Range: wanted}), reaches(wanted.To))
		if err != nil || !have.Has(wanted) {
			t.Fatalf("got %v, %v", have.Ranges(), err)
		}
		if start := have.Ranges()[0].From; (start == 0) != (call == 0) || call == 1 && start < wanted.From-checkpointGap-frameSize {
			t.Errorf("call %d began at offset %d", call, start)
		}
	}
}

func TestSize(t *testing.T) {
	thin, sturdy := newWire(0), newWire(0.1)
	for name, test := range map[string]struct {
		wire  []byte
		size  uint64
		ended bool
	}{
		"whole":                   {thin, length, true},
		"without its final frame": {thin[:len(thin)-1], length, false},
		"cut":                     {thin[:10*(frameSize+frame.TrailerSize)+9], 10 * frameSize, false},
		"its parity says":         {sturdy[:len(sturdy)-10000], length, true},
		"its start comes again":   {slices.Concat(thin, thin[:len(thin)/2]), length, true},
	} {
		stream, _ := open(test.wire, key)
		if size, ended, err := stream.Size(); size != test.size || ended != test.ended || err != nil {
			t.Errorf("%s: %d, %v, %v", name, size, ended, err)
		}
	}
}

func TestOnlyTheFirstStreamIsSeen(t *testing.T) {
	first := newWire(0)
	stream, _ := open(slices.Concat(first[:len(first)/2], newWire(0)), key)
	if size, ended, err := stream.Size(); size > length/2 || ended || err != nil {
		t.Errorf("%d, %v, %v", size, ended, err)
	}
	stream, _ = open(first[:100000], keys.FromSecret(bytes.Repeat([]byte{1}, keys.SecretSize)))
	if _, _, err := stream.Size(); !errors.Is(err, source.ErrNoStream) {
		t.Errorf("under another key: %v", err)
	}
}
