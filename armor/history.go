package armor

import (
	"fmt"
	"io"

	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/source"
)

// maxHistory is how much is kept of a source that cannot seek.
const maxHistory = 32 << 20

// A history lets a source be read again from its start. It seeks back where it
// can, and otherwise keeps the latest bytes.
type history struct {
	src    io.Reader
	rewind func() error // nil if src cannot seek

	store reorder.Store
	kept  reorder.Range

	// What is dropped goes through a decoder of each form of text, so that a
	// replay can begin in the middle of a line.
	decoders map[Form]decoder
	excess   map[Form]int // the bytes that each has decoded beyond whole words
	scratch  []byte
}

func newHistory(src io.Reader, rewind func() error) *history {
	return &history{
		src:      src,
		rewind:   rewind,
		decoders: map[Form]decoder{Armor: newDecoder(Armor), Base64: newDecoder(Base64)},
		excess:   map[Form]int{},
	}
}

// read reads from the source, and keeps what it has to.
func (h *history) read(p []byte) (int, error) {
	n, err := source.ReadSome(h.src, p)
	if h.rewind == nil {
		h.store.Put(h.kept.To, p[:n])
		h.kept.To += uint64(n)
	}
	for h.kept.Len() >= maxHistory+stepSize {
		h.dropStep()
	}
	return n, err
}

// dropStep forgets the oldest bytes. A step is whole words, so the rest stay in their places.
func (h *history) dropStep() {
	step := h.store.Next(reorder.Range{From: h.kept.From, To: h.kept.From + stepSize})
	if mayHoldText(step) {
		for form, decoder := range h.decoders {
			h.scratch = decoder.decode(h.scratch[:0], step)
			h.excess[form] = (h.excess[form] + len(h.scratch)) % wordSize
		}
	}
	h.kept.From += uint64(len(step))
	h.store.DropBefore(h.kept.From)
	h.store.Recycle()
}

// dropped returns how many of the source's first bytes a replay lacks.
func (h *history) dropped() int64 { return int64(h.kept.From) }

// replay returns a reader of the source from its start, less what was dropped.
// lastErr is the error, if any, that came with the last bytes read.
func (h *history) replay(lastErr error) (io.Reader, error) {
	if h.rewind == nil {
		return &replayer{store: &h.store, rest: h.kept, err: lastErr, src: h.src}, nil
	}
	if err := h.rewind(); err != nil {
		return nil, fmt.Errorf("armor: going back to the start of the input: %w", err)
	}
	return h.src, nil
}

// A replayer gives out what was read from a source, and then the rest of it.
type replayer struct {
	store *reorder.Store
	rest  reorder.Range
	err   error
	src   io.Reader
}

func (r *replayer) Read(p []byte) (int, error) {
	if r.rest.Len() > 0 {
		n := copy(p[:min(len(p), readSize)], r.store.Next(r.rest))
		r.rest.From += uint64(n)
		// The stream's reader may want as much memory for the same bytes.
		r.store.DropBefore(r.rest.From)
		r.store.Shrink(0)
		return n, nil
	}
	if err := r.err; err != nil {
		// The end stays, since a terminal would wait for a second one.
		if err != io.EOF {
			r.err = nil
		}
		return 0, err
	}
	if r.rest.To > maxHistory/2 {
		// The history's memory is not the system's again for some time. A stream's reader
		// sizes its buffers by its reads, so short ones keep the sum within bounds.
		p = p[:min(len(p), readSize)]
	}
	return r.src.Read(p)
}
