package armor

import "bytes"

// A lineDecoder finds lines of armor in text.
//
// After a mark it gathers base64 digits, and passes over every other byte. That
// one rule undoes line ends, quoting and wrapping, and also UTF-16 of either
// byte order, whose other bytes are zeros. Words fail the checksum.
type lineDecoder struct {
	inLine bool
	digits []byte // since the mark

	found        bool // some line has passed its checksum
	last         header
	lastChecksum [checksumDigits]byte

	onLine func(h header, data []byte) // if set, is told of each line that is taken
}

func (d *lineDecoder) decode(data, text []byte) []byte {
	for len(text) > 0 {
		if d.inLine {
			data, text = d.gather(data, text)
			continue
		}
		mark := bytes.IndexByte(text, lineMark)
		if mark < 0 {
			break
		}
		text = text[mark+1:]
		// Most lines stand in one piece, and need no gathering.
		if size := wholeLine(text); size > 0 {
			var ok bool
			data, ok = d.accept(data, text[:size])
			if ok {
				text = text[size:]
				continue
			}
		}
		d.inLine = true
		d.digits = d.digits[:0]
	}
	return data
}

func (d *lineDecoder) finish(data []byte) []byte { return data }

// wholeLine returns the size of the line that text begins with, or 0 unless text
// is long enough, and its header is in one piece.
func wholeLine(text []byte) int {
	if len(text) < headerDigits || !isDigit(text[1]) || !isDigit(text[2]) {
		return 0
	}
	if size := lineDigits(text[0]); size <= len(text) {
		return size
	}
	return 0
}

// gather takes digits until the line is complete, or another one begins. It
// returns the text that it did not use.
func (d *lineDecoder) gather(data, text []byte) (_, rest []byte) {
	for i, c := range text {
		if c == lineMark {
			d.inLine = false
			return data, text[i:]
		}
		if !isDigit(c) {
			continue
		}
		d.digits = append(d.digits, c)
		if size := lineDigits(d.digits[0]); len(d.digits) >= size {
			if size > 0 {
				data, _ = d.accept(data, d.digits)
			}
			d.inLine = false
			return data, text[i+1:]
		}
	}
	return data, nil
}

// accept appends the data of a line, given without its mark, if it is sound.
func (d *lineDecoder) accept(data, line []byte) (_ []byte, ok bool) {
	covered := line[:len(line)-checksumDigits]
	sum := [checksumDigits]byte(line[len(covered):])
	if checksum(covered) != sum {
		return data, false
	}
	h := parseHeader(covered)
	var decoded [maxLineBytes]byte
	if n, err := encoding.Decode(decoded[:], covered[headerDigits:]); err != nil || n != h.length {
		return data, false
	}
	// Pieces that were pasted one by one often overlap by a line.
	if repeated := h == d.last && sum == d.lastChecksum && !h.first; repeated {
		return data, true
	}
	if missing := d.missingBefore(h); missing > 0 {
		data = appendZeros(data, missing)
	}
	if d.onLine != nil {
		// A copy keeps decoded on the stack for every other caller.
		d.onLine(h, bytes.Clone(decoded[:h.length]))
	}
	d.found = true
	d.last = h
	d.lastChecksum = sum
	return append(data, decoded[:h.length]...), true
}

// missingBefore returns how many zeros put a line at its position.
func (d *lineDecoder) missingBefore(h header) int {
	switch {
	case h.first:
		return 0
	case !d.found:
		return h.position % wordSize
	}
	return modulo(h.position-d.last.position-d.last.length, positionModulus)
}
