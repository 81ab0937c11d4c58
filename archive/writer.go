package archive

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/sssc/sssc/internal/interleave"
)

// batchBlocks is how many blocks are read or written at once when they go in
// order. A batch makes a large write, and still fits in a core's share of the cache.
const batchBlocks = 256

// WriterOptions are a Writer's settings. Nil means the defaults.
type WriterOptions struct {
	// Repair is the share of parity, from MinRepair to MaxRepair. It is rounded to
	// ten-thousandths. Zero means DefaultRepair.
	Repair float64

	// TempDir is the folder for the temporary file of [NewWriter]. The default
	// is that of [os.TempDir].
	TempDir string
}

// A File is an output that can be read back, such as an [os.File] that is open
// for reading and writing, and not for appending.
type File interface {
	io.ReaderAt
	io.WriterAt
}

// A Writer makes an archive of the stream that is written to it. Data blocks go
// out as the stream comes, and Close reads them back to compute the parity.
//
// It is not safe for concurrent use. It writes to its destination in the
// background, so an error may be returned by a later call than the one that
// caused it, and is then returned by every call. End with Close or Discard.
type Writer struct {
	who    identity
	length int64

	file  File      // holds the archive, or a copy of it if pipe is set
	pipe  io.Writer // the destination, if that cannot be read back
	spool *spool    // the file, if it is temporary

	batch   []byte // the blocks that are being filled
	filled  int    // bytes of the stream in batch
	flushed int64  // blocks before batch

	spare   []byte     // the batch before, which may be on its way out
	sending chan error // gives the result of that, unless it is nil

	err    error
	closed bool // whether Close has succeeded
}

// NewFileWriter returns a Writer that makes an archive at the start of dst,
// which should be empty. It writes nothing yet.
func NewFileWriter(dst File, opts *WriterOptions) (*Writer, error) {
	if dst == nil {
		return nil, errors.New("an archive needs a destination")
	}
	who, err := newIdentity(opts)
	if err != nil {
		return nil, err
	}
	return &Writer{who: who, file: dst, batch: make([]byte, batchBlocks*BlockSize)}, nil
}

// NewWriter returns a Writer for an output that cannot be read back, such as a
// pipe or a tape. It writes to dst in order, and keeps a copy of the archive in a
// temporary file until it is closed, unless that is under 4 MiB.
func NewWriter(dst io.Writer, opts *WriterOptions) (*Writer, error) {
	if dst == nil {
		return nil, errors.New("an archive needs a destination")
	}
	temporary := &spool{}
	if opts != nil {
		temporary.dir = opts.TempDir
	}
	w, err := NewFileWriter(temporary, opts)
	if err != nil {
		return nil, err
	}
	w.pipe = dst
	w.spool = temporary
	return w, nil
}

func newIdentity(opts *WriterOptions) (identity, error) {
	repair := DefaultRepair
	if opts != nil && opts.Repair != 0 {
		repair = opts.Repair
	}
	if math.IsNaN(repair) || repair < MinRepair || repair > MaxRepair {
		return identity{}, fmt.Errorf("an archive's share of parity must be from %g%% to %g%%, not %g%%", 100*MinRepair, 100*MaxRepair, 100*repair)
	}
	who := identity{share: int(math.Round(repair * interleave.ShareUnit))}
	rand.Read(who.id[:]) // It never fails.
	return who, nil
}

// Write adds p to the stream.
func (w *Writer) Write(p []byte) (int, error) {
	if w.err == nil && int64(len(p)) > MaxLength-w.length {
		w.err = fmt.Errorf("a stream of more than 32 TiB is %w", ErrLimit)
	}
	written := 0
	for w.err == nil && written < len(p) {
		// A full batch waits for more of the stream, since only that shows that
		// its last block is not the stream's last.
		if w.filled == batchBlocks*payloadSize {
			w.err = w.sendBatch()
			continue
		}
		block := w.batch[w.filled/payloadSize*BlockSize:]
		n := copy(payload(block)[w.filled%payloadSize:], p[written:])
		w.filled += n
		w.length += int64(n)
		written += n
	}
	return written, w.err
}

// sendBatch seals and writes the full batch on another core, and starts a new one.
func (w *Writer) sendBatch() error {
	if err := w.wait(); err != nil {
		return err
	}
	if w.spare == nil {
		w.spare = make([]byte, len(w.batch))
	}
	full, first := w.batch, w.flushed
	w.batch, w.spare = w.spare, full
	w.flushed += batchBlocks
	w.filled = 0

	result := make(chan error, 1)
	w.sending = result
	soFar := truncatedShape(w.who, w.flushed)
	go func() { result <- w.writeData(soFar, first, full) }()
	return nil
}

// wait returns when no batch is on its way out.
func (w *Writer) wait() error {
	if w.sending == nil {
		return nil
	}
	err := <-w.sending
	w.sending = nil
	return err
}

func (w *Writer) writeData(s shape, first int64, blocks []byte) error {
	for index, block := range eachBlock(first, blocks) {
		s.header(index).seal(block)
	}
	if _, err := w.file.WriteAt(blocks, first*BlockSize); err != nil {
		return err
	}
	if w.pipe == nil {
		return nil
	}
	return writeAll(w.pipe, blocks)
}

// Close ends the stream and writes the parity. It neither syncs nor closes the
// destination. After it has succeeded, another Close does nothing.
func (w *Writer) Close() error {
	if w.closed {
		return nil
	}
	if w.err == nil {
		w.err = w.finish()
	}
	err := w.err
	w.closed = err == nil
	w.Discard()
	return err
}

func (w *Writer) finish() error {
	if err := w.wait(); err != nil {
		return err
	}
	s := newShape(w.who, w.length)
	blocks := w.batch[:(s.layout.Data-w.flushed)*BlockSize]
	last := blocks[len(blocks)-BlockSize:]
	clear(payload(last)[s.header(s.layout.Data-1).streamBytes():])
	if err := w.writeData(s, w.flushed, blocks); err != nil {
		return err
	}
	if err := writeParity(w.file, s); err != nil {
		return err
	}
	if w.pipe == nil {
		return nil
	}
	// The parity was made by columns, and a pipe needs it by rows.
	for offset := s.layout.Data * BlockSize; offset < s.fileSize(); offset += int64(len(w.batch)) {
		rows := w.batch[:min(int64(len(w.batch)), s.fileSize()-offset)]
		if err := readFull(w.file, rows, offset); err != nil {
			return err
		}
		if err := writeAll(w.pipe, rows); err != nil {
			return err
		}
	}
	return nil
}

// Discard gives up an archive that is not to be finished. It waits for a write
// that is under way, and removes the temporary file. It may be deferred, since it
// does nothing after Close.
func (w *Writer) Discard() {
	// Nothing more is wanted of either, so their errors cannot matter.
	_ = w.wait()
	if w.spool != nil {
		_ = w.spool.Close()
	}
	if w.err == nil {
		w.err = errClosed
	}
}

// Report describes the archive that Close makes of the stream so far. Its Margin
// is the longest burst that the file survives.
func (w *Writer) Report() Report {
	s := newShape(w.who, w.length)
	report := s.report()
	report.Margin = burstOver(s.layout.Parity())
	return report
}
