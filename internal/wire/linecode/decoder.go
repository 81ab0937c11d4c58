package linecode

import "slices"

// A Decoder finds the words in a wire, corrects them and gives out their data. It may begin
// anywhere. Its output does not depend on how the wire is cut into pieces, and between calls
// it holds less than one word. The zero value is ready for use.
//
// Bytes that belong to no word are dropped. If they were passed on, a link would half work
// with the code at one end only, and nobody would learn why it is so bad.
type Decoder struct {
	pending []byte // wire that may be the start of a word
	stats   Stats
}

// Stats count what a Decoder has found.
type Stats struct {
	Words     int64 // that were whole, or were corrected
	Corrected int64 // wrong bytes in those words
	Failed    int64 // words that could not be corrected
}

// Stats returns the counts so far.
func (d *Decoder) Stats() Stats { return d.stats }

// Decode takes the next bytes of the wire, and appends to data what the words that they
// complete hold. A word that cannot be corrected is passed on as it is.
func (d *Decoder) Decode(data, wire []byte) []byte {
	// The wire is copied in steps, so that a long read does not leave a long buffer.
	const step = 4 << 10
	for piece := range slices.Chunk(wire, step) {
		d.pending = append(d.pending, piece...)
		data = d.decodePending(data, false)
	}
	return data
}

// Flush is called at the end of the wire. It appends to data what has arrived of a word
// that was cut short.
func (d *Decoder) Flush(data []byte) []byte {
	data = d.decodePending(data, true)
	d.pending = d.pending[:0]
	return data
}

func (d *Decoder) decodePending(data []byte, atEnd bool) []byte {
	rest := d.pending
	for {
		at, length := findHeader(rest, headerTolerance)
		rest = rest[at:]
		if length == 0 || len(rest) < length+Overhead && !atEnd {
			break
		}
		var used int
		data, used = d.decodeWord(data, rest, length)
		rest = rest[used:]
	}
	d.pending = d.pending[:copy(d.pending, rest)]
	return data
}

// decodeWord appends the data of the word with which wire begins, and returns how far on the
// search for the next header should begin.
func (d *Decoder) decodeWord(data, wire []byte, length int) (_ []byte, used int) {
	size := length + Overhead
	if len(wire) < size {
		return d.passOn(data, wire, length)
	}
	// The word is corrected in a copy, since its last bytes may be searched again.
	var buffer [fieldOrder]byte
	word := buffer[:copy(buffer[:], wire[headerSize:size])]
	wrong, ok := correct(word)
	if !ok {
		return d.passOn(data, wire[:size], length)
	}
	d.stats.Words++
	d.stats.Corrected += int64(wrong)
	// If the line lost bytes near the end of the word, their places were taken by the start
	// of the next header, and were corrected like any other error.
	if wrong > 0 {
		size -= maxErrors
	}
	return append(data, word[:length]...), size
}

// passOn appends the data of a word that is beyond repair. The line may have lost some of
// its bytes, so it ends at the next header, wherever that is.
func (d *Decoder) passOn(data, word []byte, length int) (_ []byte, used int) {
	d.stats.Failed++
	end := min(headerSize+length, len(word))
	if at, next := findHeader(word[1:], headerTolerance); next > 0 {
		end = min(end, 1+at)
	}
	if end > headerSize {
		data = append(data, word[headerSize:end]...)
	}
	return data, 1
}

// detectorTolerance is stricter than headerTolerance, since a Detector may watch noise for
// months. Noise passes it at fewer than one place in 10^14.
const detectorTolerance = 3

// A Detector tells whether a wire carries the line code, for an end that does not use it.
// The zero value is ready for use.
type Detector struct {
	tail []byte // which may be the start of a header
}

// Detect takes the next bytes of the wire, and reports whether they complete a header.
func (d *Detector) Detect(wire []byte) bool {
	const tailSize = headerSize - 1
	d.tail = append(d.tail, wire[:min(len(wire), tailSize)]...)
	_, acrossReads := findHeader(d.tail, detectorTolerance)
	_, withinRead := findHeader(wire, detectorTolerance)

	latest := d.tail
	if len(wire) > tailSize {
		latest = wire
	}
	d.tail = append(d.tail[:0], latest[max(len(latest)-tailSize, 0):]...)
	return acrossReads > 0 || withinRead > 0
}
