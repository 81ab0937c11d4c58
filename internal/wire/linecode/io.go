package linecode

import (
	"io"
	"slices"
)

// ioBatch is the most data that is encoded, or wire that is read, at once.
const ioBatch = 256 * MaxData

// A Writer encodes what is written to it. Each Write ends with a short word if it must, so
// nothing is ever held back, and few large writes use the line better than many small ones.
type Writer struct {
	wire   io.Writer
	buffer []byte
}

// NewWriter returns a Writer that puts words on wire.
func NewWriter(wire io.Writer) *Writer { return &Writer{wire: wire} }

// Write returns how much of p is in the words that were written whole.
func (w *Writer) Write(p []byte) (n int, err error) {
	for piece := range slices.Chunk(p, ioBatch) {
		w.buffer = Encode(w.buffer[:0], piece)
		written, err := w.wire.Write(w.buffer)
		if err != nil {
			return n + written/(MaxData+Overhead)*MaxData, err
		}
		n += len(piece)
	}
	return n, nil
}

// A Reader decodes a wire.
type Reader struct {
	wire    io.Reader
	decoder Decoder
	raw     []byte
	decoded []byte
	unread  []byte // the end of decoded
	err     error  // of the wire, which comes after unread
}

// NewReader returns a Reader that takes words from wire.
func NewReader(wire io.Reader) *Reader { return &Reader{wire: wire, raw: make([]byte, ioBatch)} }

// Read waits until a whole word has arrived, or the wire has ended.
func (r *Reader) Read(p []byte) (int, error) {
	for len(r.unread) == 0 && r.err == nil && len(p) > 0 {
		var n int
		n, r.err = r.wire.Read(r.raw)
		r.decoded = r.decoder.Decode(r.decoded[:0], r.raw[:n])
		if r.err != nil {
			r.decoded = r.decoder.Flush(r.decoded)
		}
		r.unread = r.decoded
	}
	if len(r.unread) == 0 {
		return 0, r.err
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

// Stats returns the counts so far.
func (r *Reader) Stats() Stats { return r.decoder.Stats() }
