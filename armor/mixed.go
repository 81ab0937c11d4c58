package armor

import (
	"bytes"
	"io"
	"slices"

	"github.com/sssc/sssc"
)

// recentSize is more than a line of armor as UTF-16.
const recentSize = 160

// A mixedDecoder reads an input whose streams may differ in form, as files that were
// joined with cat do. Each form's own reader would pass over the others without a word.
//
// It is in one of two states. In text, it decodes lines and drops words, and a
// binaryWatch looks for the way out. In binary, it gives the input out as it is, until
// armor begins, or an island of base64 proves to be a stream.
//
// It does not hold back what may be a frame. So where a read ends just after text has
// begun, the first bytes of that text come out as they are, and count as noise.
type mixedDecoder struct {
	newProbe    func() Probe
	byWords     bool // whether the cipher needs its streams to keep in step with words
	dropsBinary bool

	isText        bool
	hasLeftBinary bool // whether binary has ever given way to text
	armorHasEnded bool // whether armor's last line has come since its last data

	recent []byte // the end of the input so far
	joined []byte // scratch space

	// The phase of the output is its length modulo wordSize. While decodeSome runs, that
	// is phase + len(data), and between calls it is phase alone.
	phase     int
	textPhase int // that of the output when text last gave way to binary

	lines  lineDecoder
	base64 *base64Decoder // nil unless base64 is being read
	island *island        // or nil
	watch  binaryWatch

	// searched is how much more of the input is known to hold no frame of another form.
	// It goes to the first form's decoder alone, and past the watch and the islands.
	searched int64
}

// newMixedDecoder begins in binary.
func newMixedDecoder(newProbe func() Probe, key *sssc.Key) *mixedDecoder {
	d := &mixedDecoder{newProbe: newProbe, watch: binaryWatch{newProbe: newProbe, phases: 1}}
	if key.Unit() == 8*wordSize {
		d.byWords = true
		d.watch.phases = wordSize
	}
	return d
}

// beginAsText takes over from a decoder of armor or base64 that has given out so many
// bytes beyond whole words.
func (d *mixedDecoder) beginAsText(first decoder, excess int, searched int64) {
	d.isText = true
	d.phase = excess
	d.searched = searched
	switch first := first.(type) {
	case *lineDecoder:
		d.lines = *first
	case *base64Decoder:
		d.base64 = first
	}
}

func (d *mixedDecoder) decodeSome(data, input []byte) (_, rest []byte) {
	d.phase -= len(data)
	var part []byte
	switch {
	case d.searched > 0:
		part = input[:min(int64(len(input)), stepSize, d.searched)]
		d.searched -= int64(len(part))
		data = d.decodeFirstForm(data, part)
	case d.isText:
		part, _ = cutPart(input)
		data = d.takeText(data, part)
	case d.isPlainBinary(input[:min(len(input), stepSize+lookAhead)]):
		part = input[:min(len(input), stepSize)]
		data = d.appendBinary(data, part)
	default:
		part, _ = cutPart(input)
		data = d.takeBinary(data, part)
	}
	d.remember(part)
	d.phase = modulo(d.phase+len(data), wordSize)
	return data, input[len(part):]
}

func (d *mixedDecoder) finish(data []byte) []byte {
	if d.base64 != nil {
		return d.base64.finish(data)
	}
	return d.dropIsland(data)
}

func (d *mixedDecoder) remember(input []byte) {
	d.recent = append(d.recent, input[max(len(input)-recentSize, 0):]...)
	d.recent = slices.Delete(d.recent, 0, max(len(d.recent)-recentSize, 0))
}

// recentText returns the ASCII that the input so far ends in.
func (d *mixedDecoder) recentText() []byte { return d.recent[len(d.recent)-asciiSuffix(d.recent):] }

// join returns two pieces as one, which is valid until the next call.
func (d *mixedDecoder) join(first, second []byte) []byte {
	d.joined = append(append(d.joined[:0], first...), second...)
	return d.joined
}

func (d *mixedDecoder) decodeFirstForm(data, text []byte) []byte {
	if d.base64 != nil {
		return d.base64.decode(data, text)
	}
	return d.lines.decode(data, text)
}

// takeText decodes a part. What that does not explain may begin a binary stream, or
// one in base64.
func (d *mixedDecoder) takeText(data, part []byte) []byte {
	if d.base64 != nil && bytes.HasPrefix(part, beginMark) {
		data = d.base64.finish(data)
		d.base64 = nil
	}
	// This is asked first, since noise can close a block of base64.
	isBetweenStreams := d.isBetweenStreams()
	before := len(data)
	data = d.lines.decode(data, part)
	isArmor := len(data) > before
	if isArmor {
		d.base64 = nil
		d.island = nil
	} else if d.base64 != nil {
		data = d.base64.decode(data, part)
	}
	d.armorHasEnded = d.armorHasEnded && len(data) == before || bytes.Contains(part, endMark)

	if len(data) > before && isASCII(part) {
		d.watch.reset()
	} else if phase, isBinary := d.watch.see(d.recent, part, isBetweenStreams); isBinary {
		return d.changeToBinary(data, phase)
	}
	if d.base64 != nil {
		return data
	}
	if isArmor {
		// Without armor's last line, base64 may follow in the same part.
		_, afterArmor, _ := bytes.Cut(part[bytes.LastIndexByte(part, lineMark)+1:], []byte("\n"))
		return d.watchForBase64(data, nil, afterArmor)
	}
	return d.watchForBase64(data, d.recent, part)
}

// isBetweenStreams reports whether text has come to its end. Text that began in binary
// may have no end, since it may be a scrap that has overwritten part of a stream.
func (d *mixedDecoder) isBetweenStreams() bool {
	if d.base64 != nil {
		return !d.base64.open
	}
	return d.armorHasEnded || d.hasLeftBinary
}

// isPlainBinary reports whether the next input can come out with no closer look.
func (d *mixedDecoder) isPlainBinary(input []byte) bool {
	if d.isText || d.island != nil || mayHoldLines(input) {
		return false
	}
	// Text may lie across either edge of the input.
	head := input[:asciiPrefix(input[:min(len(input), recentSize)])]
	tail := input[len(input)-asciiSuffix(input):]
	if findDigitRun(tail) >= 0 || bytes.Contains(tail, beginMark) {
		return false
	}
	return len(head) == 0 || findDigitRun(d.join(d.recentText(), head)) < 0
}

func (d *mixedDecoder) takeBinary(data, part []byte) []byte {
	if bytes.HasPrefix(part, beginMark) {
		return d.takeText(d.changeToText(d.dropIsland(data)), part)
	}
	// A line that passes its checksum is armor, though its first line is gone. It may have
	// begun in what has come out already.
	d.lines.inLine = false
	if decoded := d.lines.decode(nil, d.join(d.recentText(), part)); len(decoded) > 0 {
		data = d.appendBinary(d.dropIsland(data), part)
		return append(d.changeToText(data), decoded...)
	}
	return d.watchForBase64(data, d.recent, part)
}

// watchForBase64 takes a part that nothing has decoded, and the bytes before it. In
// binary it also gives the part out, unless that may yet prove to be a stream's base64.
func (d *mixedDecoder) watchForBase64(data, before, part []byte) []byte {
	near := part
	if leadingDigits(part) > 0 {
		near = d.join(trailingDigits(before), part)
	}
	start := findDigitRun(near)
	switch {
	case d.island != nil:
		d.island.add(part, start >= 0)
	case start >= 0:
		inPart := start - (len(near) - len(part))
		data = d.appendBinary(data, part[:max(inPart, 0)])
		d.island = &island{newProbe: d.newProbe, text: bytes.Clone(near[start:]), given: max(-inPart, 0)}
	default:
		return d.appendBinary(data, part)
	}
	if start, ok := d.island.findStream(); ok {
		return d.changeToBase64(data, start)
	}
	if d.island.isOver() {
		return d.dropIsland(data)
	}
	// What is not ASCII may be a frame, which must not wait.
	if !isASCII(part) || len(d.island.text) > maxWithheld {
		return d.giveOutIsland(data, len(d.island.text))
	}
	return data
}

// giveOutIsland gives out the island's text, up to an index, as binary.
func (d *mixedDecoder) giveOutIsland(data []byte, upTo int) []byte {
	from := min(d.island.given, upTo)
	d.island.given = max(d.island.given, upTo)
	return d.appendBinary(data, d.island.text[from:upTo])
}

func (d *mixedDecoder) dropIsland(data []byte) []byte {
	if d.island != nil {
		data = d.giveOutIsland(data, len(d.island.text))
		d.island = nil
	}
	return data
}

// appendBinary gives out input as it is. In text, what is not decoded is only words.
func (d *mixedDecoder) appendBinary(data, input []byte) []byte {
	if d.isText || d.dropsBinary {
		return data
	}
	return append(data, input...)
}

func (d *mixedDecoder) changeToBase64(data []byte, start int) []byte {
	data = d.giveOutIsland(data, start)
	if !d.isText {
		data = d.changeToText(data)
	}
	text := d.island.text[start:]
	d.island = nil
	d.watch.reset()
	d.base64 = new(base64Decoder)
	return d.base64.decode(data, text)
}

// changeToText goes back to the phase that the text had, in case the binary was only
// damage within it.
func (d *mixedDecoder) changeToText(data []byte) []byte {
	d.isText = true
	d.hasLeftBinary = true
	return d.padTo(data, d.textPhase)
}

func (d *mixedDecoder) changeToBinary(data []byte, phase int) []byte {
	d.isText = false
	d.base64 = nil
	d.island = nil
	d.textPhase = modulo(d.phase+len(data), wordSize)
	data = d.appendBinary(d.padTo(data, phase), d.watch.held)
	d.watch.reset()
	return data
}

// padTo brings the output to a phase, if the cipher cares.
func (d *mixedDecoder) padTo(data []byte, phase int) []byte {
	if !d.byWords {
		return data
	}
	return appendZeros(data, modulo(phase-d.phase-len(data), wordSize))
}

// A binaryReader reads through a mixedDecoder that begins in binary. As long as no text
// is in sight, it copies nothing.
type binaryReader struct {
	src        io.Reader
	newDecoder func() *mixedDecoder

	mixed  *mixedDecoder
	reader *reader // over mixed
}

// restart is for a source that stands at its start.
func (r *binaryReader) restart() {
	r.mixed = r.newDecoder()
	r.reader = newReader(r.src, r.mixed, 0)
}

func (r *binaryReader) Read(p []byte) (int, error) {
	// A short p might have no room for a datagram.
	if r.mixed.isText || !r.reader.isDrained() || len(p) < readSize {
		return r.reader.Read(p)
	}
	n, err := r.src.Read(p)
	if r.mixed.isPlainBinary(p[:n]) {
		r.mixed.remember(p[:n])
		r.mixed.phase = (r.mixed.phase + n) % wordSize
		return n, err
	}
	r.reader.setText(p[:n], err)
	return r.reader.Read(p)
}
