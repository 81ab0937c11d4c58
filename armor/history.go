package armor

import (
	"fmt"
	"io"
	"io/fs"
	"slices"
)

const (
	// maxHistory is how much is kept of a source that cannot seek.
	maxHistory = 32 << 20
	// blockSize is a multiple of wordSize, so dropping a block keeps the alignment.
	blockSize = 64 << 10
)

// A history lets a source be read again from its start. It seeks back where it
// can, and otherwise keeps the latest bytes.
type history struct {
	src    io.Reader
	seeker io.Seeker // nil if src cannot seek
	start  int64

	blocks  [][]byte
	dropped int64

	// What is dropped goes through a decoder of each form of text, so that a
	// replay can begin in the middle of a line.
	decoders map[Form]decoder
	excess   map[Form]int // the bytes that each has decoded beyond whole words
	scratch  []byte
}

func newHistory(src io.Reader) *history {
	h := &history{
		src:      src,
		decoders: map[Form]decoder{Armor: newDecoder(Armor), Base64: newDecoder(Base64)},
		excess:   map[Form]int{},
	}
	if seeker, ok := src.(io.Seeker); ok && isStored(src) {
		if start, err := seeker.Seek(0, io.SeekCurrent); err == nil {
			h.seeker = seeker
			h.start = start
		}
	}
	return h
}

// isStored rules out the pipes and character devices on which a seek succeeds
// and does nothing.
func isStored(src io.Reader) bool {
	file, ok := src.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return true
	}
	info, err := file.Stat()
	return err == nil && (info.Mode().IsRegular() || info.Mode().Type() == fs.ModeDevice)
}

// add takes the next bytes that were read from the source.
func (h *history) add(piece []byte) {
	for h.seeker == nil && len(piece) > 0 {
		if len(h.blocks) == 0 || len(h.blocks[len(h.blocks)-1]) == blockSize {
			block := h.emptyBlock()
			h.blocks = append(h.blocks, block)
		}
		last := &h.blocks[len(h.blocks)-1]
		n := min(len(piece), blockSize-len(*last))
		*last = append(*last, piece[:n]...)
		piece = piece[n:]
	}
}

// emptyBlock reuses the oldest block once the others hold enough.
func (h *history) emptyBlock() []byte {
	if len(h.blocks) <= maxHistory/blockSize {
		return make([]byte, 0, blockSize)
	}
	oldest := h.blocks[0]
	h.blocks = h.blocks[1:]
	h.dropped += blockSize
	for form, decoder := range h.decoders {
		for step := range slices.Chunk(oldest, stepSize) {
			if !mayHoldText(step) {
				continue
			}
			h.scratch = decoder.decode(h.scratch[:0], step)
			h.excess[form] = (h.excess[form] + len(h.scratch)) % wordSize
		}
	}
	return oldest[:0]
}

// replay returns a reader of the stream in that form. lastErr is the error, if
// any, that came with the source's last bytes.
func (h *history) replay(form Form, lastErr error) (io.Reader, error) {
	src := h.src
	if h.seeker == nil {
		src = &replayer{blocks: h.blocks, err: lastErr, src: h.src}
	} else if _, err := h.seeker.Seek(h.start, io.SeekStart); err != nil {
		return nil, fmt.Errorf("armor: going back to the start of the input: %w", err)
	}
	if form == Binary {
		return src, nil
	}
	return &reader{src: src, decoder: h.decoders[form], data: make([]byte, h.excess[form])}, nil
}

// A replayer gives out what was read from a source, and then the rest of it.
type replayer struct {
	blocks [][]byte
	err    error
	src    io.Reader
}

func (r *replayer) Read(p []byte) (int, error) {
	if len(r.blocks) > 0 {
		n := copy(p, r.blocks[0])
		if r.blocks[0] = r.blocks[0][n:]; len(r.blocks[0]) == 0 {
			r.blocks[0] = nil
			r.blocks = r.blocks[1:]
		}
		return n, nil
	}
	if err := r.err; err != nil {
		// The end stays, since a terminal would wait for a second one.
		if err != io.EOF {
			r.err = nil
		}
		return 0, err
	}
	return r.src.Read(p)
}
