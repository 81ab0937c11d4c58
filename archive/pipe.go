package archive

import (
	"bytes"
	"io"
)

// A PipeReader reads an archive that comes through a pipe, without repair.
//
// It gives the payload of each good data block, drops parity, and passes all other
// bytes on unchanged. So a program need not know beforehand whether its input is an
// archive, and cannot be misled by one whose start is gone. Bytes are held back
// only while they may be a block, so a live stream of another form is not delayed.
//
// Damage is no error, for the sealed stream inside reports what it has cost. Ask
// [PipeReader.Damage] at the end. A PipeReader is not safe for concurrent use.
type PipeReader struct {
	src    io.Reader
	buffer []byte
	input  []byte // the part of buffer that has not been dealt with
	passed int    // how much of input has been given out, as the start of a magic number may be
	output []byte // what is ready to be given out, which also lies in buffer
	err    error  // from src, to be returned when input has been dealt with

	begun   bool // whether any byte has been dealt with
	stray   bool // whether any byte was in no good block
	found   bool // whether there has been a good block
	broken  bool // whether a block was not the one that was due
	later   byte // a later version that the input has claimed
	last    header
	pending int64 // bytes of parity that are due after the last good block
}

// NewPipeReader returns a PipeReader of src. It reads nothing yet.
func NewPipeReader(src io.Reader) *PipeReader {
	return &PipeReader{src: src, buffer: make([]byte, 64*BlockSize)}
}

// IsArchive reports whether a good block has come so far.
func (r *PipeReader) IsArchive() bool {
	return r.found
}

// Damage returns [ErrDamagedPipe] if the input was an archive and not a whole and
// undamaged one. Call it when Read has returned io.EOF.
func (r *PipeReader) Damage() error {
	if r.found && (r.stray || r.broken || !r.ended()) {
		return ErrDamagedPipe
	}
	return nil
}

// ended reports whether the last good block was the last of its archive.
func (r *PipeReader) ended() bool {
	return r.last.kind == kindParity && r.pending == 0
}

// Read gives the next bytes, and waits for the source only when it has none. An
// error from the source is passed on, and Read may be called again after it. An
// archive of a later version is an error that wraps [ErrNewerVersion].
func (r *PipeReader) Read(p []byte) (int, error) {
	if len(p) >= len(r.buffer)/4 && r.isPassingThrough() {
		n, err := r.src.Read(p[:min(len(p), len(r.buffer))])
		if n > 0 && err == nil && !mayHoldBlocks(p[:n]) {
			return n, nil
		}
		r.input = r.buffer[:copy(r.buffer, p[:n])]
		r.err = err
	}
	n := 0
	for n < len(p) {
		if len(r.output) > 0 {
			copied := copy(p[n:], r.output)
			r.output = r.output[copied:]
			n += copied
			continue
		}
		if r.step() {
			continue
		}
		if n > 0 {
			break
		}
		if r.err != nil {
			return 0, r.takeError()
		}
		if r.fill() == 0 && r.err == nil {
			break
		}
	}
	return n, nil
}

// isPassingThrough reports whether the input so far is of another form, and is all given
// out. The next bytes can then be read straight into the caller's memory.
func (r *PipeReader) isPassingThrough() bool {
	return r.stray && !r.found && r.err == nil && len(r.input) == 0 && len(r.output) == 0
}

// mayHoldBlocks reports whether an archive may begin in data. It is asked of all of an
// ordinary stream, so it searches only a quarter. That is enough, since the shortest
// archive has five blocks in a row.
func mayHoldBlocks(data []byte) bool {
	const stride = 4 * BlockSize
	for ; len(data) > stride+BlockSize; data = data[stride:] {
		if bytes.Contains(data[:BlockSize+len(magic)], []byte(magic)) {
			return true
		}
	}
	return bytes.Contains(data, []byte(magic)) || partialMagic(data) > 0
}

func (r *PipeReader) takeError() error {
	err := r.err
	if err == io.EOF && !r.found && r.later != 0 {
		return newerVersionError(r.later)
	}
	if err != io.EOF {
		r.err = nil
	}
	return err
}

func (r *PipeReader) fill() int {
	kept := copy(r.buffer, r.input)
	n, err := r.src.Read(r.buffer[kept:])
	r.input = r.buffer[:kept+n]
	r.err = err
	return n
}

// step deals with the next block or stray bytes. It reports false if it needs more input.
func (r *PipeReader) step() bool {
	final := r.err == io.EOF
	at := bytes.Index(r.input, []byte(magic))
	if at > 0 {
		r.pass(at, at)
		return true
	}
	if at < 0 {
		return r.passAllButMagic(final)
	}
	if len(r.input) < BlockSize && !final {
		return false
	}
	r.later = max(r.later, laterVersion(r.input))
	if len(r.input) >= BlockSize {
		if h, good := parseBlock(r.input[:BlockSize]); good {
			r.accept(h)
			return true
		}
		if !r.found && laterVersion(r.input) != 0 && checksumsHold(r.input) {
			// There is no doubt, so nothing more is read or given out.
			r.input = nil
			r.err = io.EOF
			return false
		}
	}
	r.pass(len(magic), len(magic))
	return true
}

// passAllButMagic deals with input that has no whole magic number, but may end
// with the start of one, which must be kept.
func (r *PipeReader) passAllButMagic(final bool) bool {
	certain := len(r.input)
	if !final {
		certain -= partialMagic(r.input)
	}
	// In a stream of another form such an ending is chance, and may be the end of a
	// frame that somebody is waiting for. So it is given out, as well as kept.
	give := certain
	if !r.found && (r.begun || certain > 0) {
		give = len(r.input)
	}
	if certain == 0 && give <= r.passed {
		return false
	}
	r.pass(certain, give)
	return true
}

// partialMagic returns how many bytes at the end of b are the start of a magic number.
func partialMagic(b []byte) int {
	n := len(magic) - 1
	for !bytes.HasSuffix(b, []byte(magic[:n])) {
		n--
	}
	return n
}

// pass gives out the first give bytes of input, and drops the first drop of them.
func (r *PipeReader) pass(drop, give int) {
	from := min(r.passed, give)
	// Damaged parity is no part of the stream, and would only be noise after its end.
	parity := int(min(r.pending, int64(give-from)))
	r.pending -= int64(parity)
	r.output = r.input[from+parity : give]
	r.passed = max(r.passed, give) - drop
	r.input = r.input[drop:]
	r.begun = true
	r.stray = true
}

// accept deals with the good block at the start of input.
func (r *PipeReader) accept(h header) {
	sameArchive := r.found && h.identity == r.last.identity
	follows := sameArchive && h.index == r.last.index+1
	begins := h.index == 0 && (!r.found || r.ended())
	if !follows && !begins {
		r.broken = true
	}
	if h.kind == kindData {
		r.pending = 0
	} else if follows && r.pending >= BlockSize {
		r.pending -= BlockSize
	} else {
		r.pending = max(0, newShape(h.identity, h.length).layout.Total()-1-h.index) * BlockSize
	}
	if h.kind != kindParity {
		r.output = payload(r.input)[:h.streamBytes()]
	}
	r.input = r.input[BlockSize:]
	r.passed = 0
	r.begun = true
	r.found = true
	r.last = h
}
