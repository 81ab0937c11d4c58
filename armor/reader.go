package armor

import (
	"io"
	"slices"

	"github.com/sssc/sssc/internal/stream/source"
)

const (
	// readSize holds the largest datagram.
	readSize = 64 << 10
	// stepSize is how much text is decoded at once. It bounds the output, in
	// which a short line can stand for many zeros.
	stepSize = 4 << 10
	// maxHeld is more base64 than the headers of a mail hold.
	maxHeld = 64 << 10
)

// A decoder turns text into data, however the text is cut into pieces.
type decoder interface {
	// decode appends to data all that the text so far stands for.
	decode(data, text []byte) []byte
	// finish appends what only the end of the text settles.
	finish(data []byte) []byte
}

// A textSink is a decoder that chooses how much text it takes at a time, so that
// it can bound the data that comes of it.
type textSink interface {
	// decodeSome appends to data what the start of text stands for, and returns the rest.
	decodeSome(data, text []byte) (_, rest []byte)
	finish(data []byte) []byte
}

// stepwise makes a textSink of a decoder.
type stepwise struct{ decoder }

func (s stepwise) decodeSome(data, text []byte) (_, rest []byte) {
	step := min(len(text), stepSize)
	return s.decode(data, text[:step]), text[step:]
}

type reader struct {
	src    io.Reader
	sink   textSink
	buffer []byte
	text   []byte // the part of buffer that is not yet decoded
	data   []byte
	given  int   // how much of data has been read
	err    error // from src, due after text and data
	ended  bool
}

// newReader begins with so many zeros, which keep the data's words in their places.
func newReader(src io.Reader, sink textSink, zeros int) *reader {
	return &reader{src: src, sink: sink, data: make([]byte, zeros)}
}

// NewReader returns a reader of the data in src, which is armor or the output of
// the base64 command.
//
// The first and last lines may be missing. Line ends, UTF-16, a byte order mark,
// indentation, quoting, wrapping and other words make no difference. Zeros stand
// for a damaged line, and no text is an error: the stream inside reports damage.
// An error from src is passed on, and Read may be called again after it.
//
// Each line is given out as soon as it has arrived. The exception is base64 that
// follows other words: it may be a mail's signature, so its first 64 KiB are held
// back, and dropped if armor follows. [Open] needs no such guess.
func NewReader(src io.Reader) io.Reader {
	return newReader(src, stepwise{new(eitherDecoder)}, 0)
}

func (r *reader) Read(p []byte) (int, error) {
	for r.given == len(r.data) && len(p) > 0 {
		r.data = r.data[:0]
		r.given = 0
		switch {
		case len(r.text) > 0:
			r.decodeText()
		case r.ended:
			return 0, io.EOF
		case r.err == io.EOF:
			r.data = r.sink.finish(r.data)
			r.ended = true
		case r.err != nil:
			err := r.err
			r.err = nil
			return 0, err
		default:
			r.readText()
		}
	}
	n := copy(p, r.data[r.given:])
	r.given += n
	return n, nil
}

func (r *reader) readText() {
	r.buffer = slices.Grow(r.buffer[:0], readSize)
	var n int
	n, r.err = source.ReadSome(r.src, r.buffer[:readSize])
	r.text = r.buffer[:n]
}

// setText takes the result of a Read of the source that someone else has made.
func (r *reader) setText(text []byte, err error) {
	r.buffer = append(r.buffer[:0], text...)
	r.text = r.buffer
	r.err = err
}

func (r *reader) decodeText() {
	for len(r.text) > 0 && len(r.data) < readSize {
		r.data, r.text = r.sink.decodeSome(r.data, r.text)
	}
}

// isDrained reports whether the next Read would go to the source.
func (r *reader) isDrained() bool { return r.given == len(r.data) && len(r.text) == 0 && r.err == nil }

// An eitherDecoder reads base64 until it finds a line of armor, and from then on
// only armor.
type eitherDecoder struct {
	lines  lineDecoder
	base64 base64Decoder
	held   []byte // from base64
	trust  bool   // base64 is no longer held back
	excess int    // bytes of base64 given out beyond whole words
}

func (d *eitherDecoder) decode(data, text []byte) []byte {
	if d.lines.found {
		return d.lines.decode(data, text)
	}
	aligned := appendZeros(data, modulo(-d.excess, wordSize))
	aligned = d.lines.decode(aligned, text)
	if d.lines.found {
		d.held = nil
		return aligned
	}
	d.held = d.base64.decode(d.held, text)
	d.trust = d.trust || d.base64.found && !d.base64.sawWords || len(d.held) >= maxHeld
	if !d.trust {
		return data
	}
	return d.release(data)
}

func (d *eitherDecoder) finish(data []byte) []byte {
	if d.lines.found {
		return data
	}
	d.held = d.base64.finish(d.held)
	return d.release(data)
}

func (d *eitherDecoder) release(data []byte) []byte {
	data = append(data, d.held...)
	d.excess = (d.excess + len(d.held)) % wordSize
	d.held = d.held[:0]
	return data
}
