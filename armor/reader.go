package armor

import "io"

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

type reader struct {
	src     io.Reader
	decoder decoder
	buffer  []byte
	text    []byte // the part of buffer that is not yet decoded
	data    []byte
	given   int   // how much of data has been read
	err     error // from src, due after text and data
	ended   bool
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
// back, and dropped if armor follows. [Detect] needs no such guess.
func NewReader(src io.Reader) io.Reader {
	return &reader{src: src, decoder: new(eitherDecoder)}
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
			r.data = r.decoder.finish(r.data)
			r.ended = true
		case r.err != nil:
			err := r.err
			r.err = nil
			return 0, err
		default:
			if r.buffer == nil {
				r.buffer = make([]byte, readSize)
			}
			r.text, r.err = readSome(r.src, r.buffer)
		}
	}
	n := copy(p, r.data[r.given:])
	r.given += n
	return n, nil
}

func (r *reader) decodeText() {
	for len(r.text) > 0 && len(r.data) < readSize {
		step := min(len(r.text), stepSize)
		r.data = r.decoder.decode(r.data, r.text[:step])
		r.text = r.text[step:]
	}
}

// readSome returns the first bytes or error that src has, and waits for no more.
func readSome(src io.Reader, buffer []byte) ([]byte, error) {
	const maxEmptyReads = 100
	for range maxEmptyReads {
		if n, err := src.Read(buffer); n > 0 || err != nil {
			return buffer[:n], err
		}
	}
	return nil, io.ErrNoProgress
}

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
	if aligned = d.lines.decode(aligned, text); d.lines.found {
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
