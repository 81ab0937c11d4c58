package armor

import "bytes"

const (
	// longField is more base64 digits than stand together in a word.
	longField = 40
	// A field that reaches maxField is not wrapped, and is decoded as it arrives.
	maxField = 128
	// Fields that are this long on average are damaged base64, and no words.
	damagedField = 12
	// maxStrays is how many foreign characters a field may have and still be
	// taken for damaged base64 on its own evidence.
	maxStrays = 2
	// maxGap bounds the digits that are replaced by zeros at one place.
	maxGap = 1 << 16

	mimeWidth = 76
	pemWidth  = 64
)

// A base64Decoder reads the output of the base64 command among other text.
//
// Base64 has no checksum, so the decoder goes by shape. It cuts the text at
// white space into fields. A long field of digits is data, and so is a short one
// that directly follows a full line. Once the width of the lines is known, each
// full line starts afresh, so that damage does not spread.
type base64Decoder struct {
	field     []byte
	unwrapped bool // the field's start has been decoded already
	returns   int  // since the last field
	feeds     int

	sawWords bool // before any data
	found    bool

	block
}

// A block is one run of base64, up to its padding.
type block struct {
	open      bool
	digits    []byte // too few to decode
	width     int    // of a full line, or 0 while that is unknown
	longest   int
	last      int  // the length of the previous field, or 0 if it was no data
	spacing   int  // the line ends before that field
	rewrapped bool // a longer line has followed a shorter one

	// What has come since the last full line.
	gapDigits, gapFields, gapBytes int
}

func (d *base64Decoder) decode(data, text []byte) []byte {
	for len(text) > 0 {
		run := 0
		for run < len(text) && isDigit(text[run]) {
			run++
		}
		switch c := text[0]; {
		case run > 0 && d.unwrapped && len(d.field) == 0:
			data = d.appendDigits(data, text[:run])
		case run > 0:
			run = min(run, maxField-len(d.field))
			d.field = append(d.field, text[:run]...)
		case c == ' ' || '\t' <= c && c <= '\r':
			data = d.finish(data)
			d.countLineEnd(c)
		case c != 0:
			// A zero is the other half of a character in UTF-16, and is passed over.
			d.field = append(d.field, c)
		}
		text = text[max(run, 1):]
		if len(d.field) == maxField || d.unwrapped && d.padded() {
			data = d.takeUnwrapped(data)
		}
	}
	return data
}

func (d *base64Decoder) padded() bool { return len(d.field) == 1 && d.field[0] == '=' }

func (d *base64Decoder) countLineEnd(c byte) {
	switch c {
	case '\r':
		d.returns = min(d.returns+1, maxField)
	case '\n':
		d.feeds = min(d.feeds+1, maxField)
	}
}

// finish ends the field.
func (d *base64Decoder) finish(data []byte) []byte {
	field := d.field
	d.field = d.field[:0]
	if quoted := quotedData(field); quoted != nil && !d.unwrapped {
		field = quoted
	}
	body, padded := trimField(field)
	switch {
	case d.unwrapped:
		d.unwrapped = false
		if len(body) >= longField && strays(body) <= maxStrays {
			data = d.appendDamaged(data, field[:bytes.LastIndexByte(field, body[len(body)-1])+1])
		}
		if padded {
			data = d.closeBlock(data)
		}
	case len(body) > 0:
		prefix := field[:bytes.IndexByte(field, body[0])]
		isArmor := !d.open && bytes.HasSuffix(prefix, []byte{lineMark})
		data = d.takeField(data, body, padded, isArmor)
	case padded && d.open && len(field) <= 2:
		data = d.closeBlock(data) // the padding was wrapped on to a line of its own
	default:
		return data
	}
	d.returns, d.feeds = 0, 0
	return data
}

// quotedData returns base64 that stands whole between two quotes, as in JSON, or nil.
func quotedData(field []byte) []byte {
	_, rest, more := bytes.Cut(field, []byte(`"`))
	for more {
		var piece []byte
		piece, rest, more = bytes.Cut(rest, []byte(`"`))
		if digits := bytes.TrimRight(piece, "="); more && len(digits) >= longField && strays(digits) == 0 {
			return piece
		}
	}
	return nil
}

// trimField takes quotes, a byte order mark and the like from a field's ends.
func trimField(field []byte) (body []byte, padded bool) {
	end := len(field)
	for end > 0 && !isDigit(field[end-1]) {
		end--
	}
	start := 0
	for start < end && !isDigit(field[start]) {
		start++
	}
	return field[start:end], end < len(field) && field[end] == '='
}

func (d *base64Decoder) takeField(data, body []byte, padded, isArmor bool) []byte {
	spacing := max(d.returns, d.feeds)
	if isArmor || !d.isData(body, padded, spacing) {
		d.skip(body)
		return data
	}
	full := !padded && d.isFullLine(len(body))
	if full {
		d.width = len(body)
		data = d.fillGap(data)
	}
	data = d.appendDigits(data, body)
	d.gapFields++
	if full {
		d.resetGap()
	}
	d.rewrapped = d.rewrapped || 0 < d.last && d.last < len(body)
	d.longest = max(d.longest, len(body))
	d.last = len(body)
	d.spacing = spacing
	if padded {
		return d.closeBlock(data)
	}
	return data
}

func (d *base64Decoder) isData(body []byte, padded bool, spacing int) bool {
	switch {
	case strays(body) > 0:
		return false
	case len(body) >= longField:
		return d.open || mixedCase(body) // a hash in hex has one case
	case d.last == 0 || spacing > max(d.spacing, 1):
		return false
	}
	endsGroup := padded || (len(d.digits)+len(body))%4 == 0
	if d.width > 0 {
		return endsGroup && (d.last == d.width || d.isMIMERemainder())
	}
	return d.last == d.longest || endsGroup && d.rewrapped
}

// isMIMERemainder reports whether the last two lines are one of 76 digits that
// was wrapped again, which must not pass for a full line and a damaged one.
func (b *block) isMIMERemainder() bool {
	return b.gapFields == 1 && b.gapBytes > 0 && b.width+b.gapDigits == mimeWidth
}

// isFullLine reports whether a line of this length begins at a group of four
// digits. Lines that were wrapped a second time alternate in length, and do not.
func (d *base64Decoder) isFullLine(length int) bool {
	if length == d.width || length == mimeWidth {
		return true
	}
	if d.width > 0 || length < longField || length%4 != 0 {
		return false
	}
	return length == d.last || length == pemWidth && d.longest <= pemWidth+maxStrays
}

// isDamagedLine recognizes, with no help from the lines before it, a line that
// has lost its end, or has a few foreign characters.
func isDamagedLine(body []byte) bool {
	isNear := func(width int) bool { return width-maxStrays <= len(body) && len(body) <= width+maxStrays }
	switch foreign := strays(body); {
	case !mixedCase(body) || foreign > maxStrays:
		return false
	case foreign == 0:
		return len(body) >= pemWidth/2
	}
	return isNear(mimeWidth) || isNear(pemWidth)
}

// skip notes a field that is no data: a word, or what is left of a damaged line.
func (d *base64Decoder) skip(body []byte) {
	d.last = 0
	d.sawWords = d.sawWords || !d.found
	if !d.open {
		d.resetGap()
		if !isDamagedLine(body) {
			return
		}
	}
	if d.gapDigits < maxGap {
		d.gapDigits += len(body)
		d.gapFields++
	}
}

// fillGap comes before a full line. It puts zeros for the damaged lines since
// the last one, so that the bytes after them keep their offsets.
func (d *base64Decoder) fillGap(data []byte) []byte {
	d.digits = d.digits[:0]
	onlyWords := d.gapBytes == 0 && d.gapDigits < damagedField*d.gapFields
	if onlyWords || d.isMIMERemainder() {
		return data
	}
	lines := (d.gapDigits + d.width/2) / d.width
	if d.gapBytes > 0 {
		lines = max(lines, 1)
	}
	missing := lines*(d.width/4*3) - d.gapBytes
	if missing < 0 {
		missing = modulo(missing, wordSize)
	}
	return appendZeros(data, missing)
}

func (b *block) resetGap() {
	b.gapDigits = 0
	b.gapFields = 0
	b.gapBytes = 0
}

// takeUnwrapped decodes a field that has no end in sight.
func (d *base64Decoder) takeUnwrapped(data []byte) []byte {
	field := d.field
	padded := d.padded()
	d.field = d.field[:0]
	switch {
	case padded:
		d.unwrapped = false
		return d.closeBlock(data)
	case d.unwrapped && strays(field) <= maxStrays && bytes.IndexByte(field, '=') < 0:
		return d.appendDamaged(data, field)
	case !d.unwrapped && quotedData(field) != nil:
		d.field = field
		return d.finish(data)
	}
	// The digits may follow a label, as in JSON.
	start := len(field)
	for start > 0 && isDigit(field[start-1]) {
		start--
	}
	d.unwrapped = len(field)-start >= longField && mixedCase(field[start:])
	if d.unwrapped {
		d.last = 0
		return d.appendDigits(data, field[start:])
	}
	if start == 0 || len(field)-start >= longField {
		start = len(field)
	}
	d.skip(field[:start])
	d.field = append(d.field, field[start:]...)
	return data
}

// appendDamaged takes each foreign character for a digit that was overwritten.
func (d *base64Decoder) appendDamaged(data, field []byte) []byte {
	for i, c := range field {
		if !isDigit(c) {
			field[i] = alphabet[0]
		}
	}
	return d.appendDigits(data, field)
}

// appendDigits decodes whole groups of four, and keeps the rest for later.
func (d *base64Decoder) appendDigits(data, digits []byte) []byte {
	d.open = true
	d.found = true
	d.digits = append(d.digits, digits...)
	whole := len(d.digits) &^ 3
	data, _ = encoding.AppendDecode(data, d.digits[:whole]) // digits alone always decode
	d.digits = d.digits[:copy(d.digits, d.digits[whole:])]
	d.gapDigits += len(digits)
	d.gapBytes += whole / 4 * 3
	// Far from a full line, only the counts' remainders matter.
	for d.gapDigits >= 2*maxGap {
		d.gapDigits -= maxGap
		d.gapBytes -= maxGap / 4 * 3
	}
	return data
}

func (d *base64Decoder) closeBlock(data []byte) []byte {
	if len(d.digits) > 1 {
		data, _ = encoding.AppendDecode(data, d.digits)
	}
	d.block = block{digits: d.digits[:0]}
	return data
}

func strays(field []byte) (count int) {
	for _, c := range field {
		if !isDigit(c) {
			count++
		}
	}
	return count
}

func mixedCase(field []byte) bool {
	return bytes.ContainsAny(field, alphabet[:26]) && bytes.ContainsAny(field, alphabet[26:52])
}
