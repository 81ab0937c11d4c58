package armor

import (
	"bytes"
	"io"
	"slices"
	"strings"
)

// maxNonText is how much input without any text shows that a binary stream has gone on.
const maxNonText = 1 << 10

var (
	beginMark = []byte(strings.TrimSpace(beginLine))
	endMark   = []byte(strings.TrimSpace(endLine))
)

// A mixedDecoder reads an input whose streams may differ in form, as files that were
// joined with cat do. It reads one form at a time, and changes to another when a frame
// verifies in that. Each form would otherwise pass over the others without a word.
//
// Armor's first and last lines say exactly where one form gives way to the next.
// Without them, some text may come out as it is, and be reported as noise.
type mixedDecoder struct {
	form    Form
	decoder decoder // of the form, or nil for Binary
	lookout lookout
	replay  []byte // input that has led to a change of form, and is yet to be read in it
	written int    // how much data has come out, modulo wordSize

	// These are for Binary. The lookout is at work only where text has been seen.
	isWatching bool
	trailing   []byte // the ASCII bytes that the input so far ends in, while not watching
	nonText    int    // how much input has come since the last text
	withheld   []byte // text from armor's first line on, which is noise unless it verifies
}

func (d *mixedDecoder) decodeSome(data, text []byte) (_, rest []byte) {
	before := len(data)
	switch {
	case len(d.replay) > 0:
		data, rest = d.replaySome(data), text
	case d.form != Binary:
		data, rest = d.takeTextLine(data, text)
	case d.isWatching:
		data, rest = d.takeBinaryLine(data, text)
	default:
		data, rest = d.passBinary(data, text)
	}
	d.count(len(data) - before)
	return data, rest
}

func (d *mixedDecoder) isBusy() bool { return len(d.replay) > 0 }

func (d *mixedDecoder) finish(data []byte) []byte {
	if d.form == Binary {
		return d.release(data)
	}
	return d.decoder.finish(data)
}

func (d *mixedDecoder) count(n int) { d.written = (d.written + n) % wordSize }

// takeTextLine decodes a line, and shows it to the lookout unless it is clearly of
// the form that is being read.
func (d *mixedDecoder) takeTextLine(data, text []byte) (_, rest []byte) {
	line, rest := cutLine(text)
	isSuspect := !isASCII(line) || d.form == Base64 && bytes.IndexByte(line, lineMark) >= 0
	if isSuspect {
		if found := d.lookout.see(line, d.form); found != nil {
			return d.leaveText(found, data, text, line)
		}
	}
	before := len(data)
	data = d.decoder.decode(data, line)
	if isSuspect {
		return data, rest
	}
	if len(data) > before || bytes.Contains(line, endMark) {
		d.lookout.reset()
		return data, rest
	}
	if found := d.lookout.see(line, d.form); found != nil {
		return d.leaveText(found, data, text, line)
	}
	return data, rest
}

// leaveText changes the form, at the line that text begins with.
func (d *mixedDecoder) leaveText(found *reading, data, text, line []byte) (_, rest []byte) {
	data = d.changeTo(found, data)
	if found.form != Binary {
		return data, text[len(line):]
	}
	// Binary has no lines, so this one may run on into the next stream's text. It is
	// read as new input, in which that text is found.
	d.replay = d.replay[:len(d.replay)-len(line)]
	return data, text
}

// passBinary gives out the input as it is, up to where text begins.
func (d *mixedDecoder) passBinary(data, input []byte) (_, rest []byte) {
	start := d.findText(input)
	if start < 0 {
		d.notePassed(input)
		return append(data, input...), nil
	}
	d.isWatching = true
	d.nonText = 0
	d.lookout.reset()
	if start == 0 {
		// The text may have begun in what has been given out.
		d.lookout.held = append(d.lookout.held, d.trailing...)
	}
	d.trailing = d.trailing[:0]
	return append(data, input[:start]...), input[start:]
}

// findText returns where text begins in the next piece of binary input, or -1.
func (d *mixedDecoder) findText(input []byte) int {
	leading := input[:asciiPrefix(input[:min(len(input), longRun)])]
	if len(d.trailing)+len(leading) >= longRun && (isText(d.trailing) || isText(leading)) {
		return 0
	}
	return findLongRun(input)
}

// notePassed takes binary input in which findText has found nothing.
func (d *mixedDecoder) notePassed(input []byte) {
	suffix := asciiSuffix(input)
	if suffix < len(input) {
		d.trailing = d.trailing[:0]
	}
	d.trailing = append(d.trailing, input[len(input)-suffix:]...)
	d.trailing = slices.Delete(d.trailing, 0, max(len(d.trailing)-2*longRun, 0))
}

// takeBinaryLine gives out a line of binary input that is, or is near, text.
func (d *mixedDecoder) takeBinaryLine(data, input []byte) (_, rest []byte) {
	line, rest := cutLine(input)
	if found := d.lookout.see(line, Binary); found != nil {
		return d.changeTo(found, data), rest
	}
	d.nonText += len(line)
	if isText(line) || mayHoldText(line) {
		d.nonText = 0
	}
	d.isWatching = d.nonText <= maxNonText

	if len(d.withheld) > 0 && d.isWatching && isASCII(line) && len(d.withheld) < maxWatched {
		d.withheld = append(d.withheld, line...)
		return data, rest
	}
	data = d.release(data)
	if begin := bytes.Index(line, beginMark); begin >= 0 && d.isWatching && isASCII(line[begin:]) {
		d.withheld = append(d.withheld, line[begin:]...)
		line = line[:begin]
	}
	return append(data, line...), rest
}

func (d *mixedDecoder) release(data []byte) []byte {
	data = append(data, d.withheld...)
	d.withheld = d.withheld[:0]
	return data
}

// changeTo goes on in the form in which a frame has verified, from the start of the
// input that the lookout holds.
func (d *mixedDecoder) changeTo(found *reading, data []byte) []byte {
	before := len(data)
	if d.form != Binary {
		data = d.decoder.finish(data)
	}
	if d.lookout.byWords {
		data = appendZeros(data, modulo(found.shift-d.written-(len(data)-before), wordSize))
	}
	*d = mixedDecoder{
		form:    found.form,
		lookout: lookout{newProbe: d.lookout.newProbe, byWords: d.lookout.byWords},
		replay:  d.lookout.held,
		written: d.written,
	}
	if d.form != Binary {
		d.decoder = newDecoder(d.form)
	}
	return data
}

// replaySome shows nothing to the lookout, which has seen all of it.
func (d *mixedDecoder) replaySome(data []byte) []byte {
	if d.form == Binary {
		data = append(data, d.replay...)
		d.replay = nil
		return data
	}
	data, d.replay = stepwise{d.decoder}.decodeSome(data, d.replay)
	return data
}

// A mixedReader is a reader over a mixedDecoder that copies nothing of a binary stream.
type mixedReader struct {
	*reader
	mixed *mixedDecoder
}

func newMixedReader(src io.Reader, mixed *mixedDecoder, zeros int) mixedReader {
	mixed.count(zeros)
	return mixedReader{newReader(src, mixed, zeros), mixed}
}

func (r mixedReader) Read(p []byte) (int, error) {
	// A short p might have no room for a datagram.
	if r.mixed.form != Binary || r.mixed.isWatching || !r.isDrained() || len(p) < readSize {
		return r.reader.Read(p)
	}
	n, err := r.src.Read(p)
	if r.mixed.findText(p[:n]) < 0 {
		r.mixed.notePassed(p[:n])
		r.mixed.count(n)
		return n, err
	}
	r.buffer = append(r.buffer[:0], p[:n]...)
	r.text = r.buffer
	r.err = err
	return r.reader.Read(p)
}
