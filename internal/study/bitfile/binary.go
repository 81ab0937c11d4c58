package bitfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
)

// This file reads numbers that are stored in binary: one in each byte, or as the
// array that numpy.save writes.

// An itemType says how one number is stored.
type itemType struct {
	kind      byte // 'u', 'i', 'f' or 'b', as numpy names them
	size      int
	bigEndian bool
}

var byteItems = itemType{kind: 'u', size: 1}

// A binaryNumbers is a numberSource that reads items of one type.
type binaryNumbers struct {
	itemType
	in    *bufio.Reader
	noun  string // for an item
	count int64
}

func (b *binaryNumbers) place() string { return fmt.Sprint(b.noun, " ", b.count) }

func (b *binaryNumbers) next() (number, error) {
	item, err := b.in.Peek(b.size)
	if err == io.EOF && len(item) > 0 {
		b.in.Discard(len(item))
		return number{}, syntaxErrorf("the file ends inside %s %d; check that it is complete", b.noun, b.count+1)
	}
	if err != nil {
		return number{}, err
	}
	var raw uint64
	for i := range item {
		if !b.bigEndian {
			i = b.size - 1 - i
		}
		raw = raw<<8 | uint64(item[i])
	}
	b.in.Discard(b.size)
	b.count++
	unused := 64 - 8*b.size
	switch {
	case b.kind == 'f' && b.size == 4:
		return b.float(float64(math.Float32frombits(uint32(raw))))
	case b.kind == 'f':
		return b.float(math.Float64frombits(raw))
	case b.kind == 'i' && int64(raw<<unused) < 0:
		return wholeNumber(uint64(-(int64(raw<<unused) >> unused)), true), nil
	}
	return wholeNumber(raw, false), nil
}

func (b *binaryNumbers) float(value float64) (number, error) {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return number{}, notANumber(b.place(), fmt.Sprint(value))
	}
	if value != math.Trunc(value) || math.Abs(value) >= 1<<64 {
		return number{value: value}, nil
	}
	n := wholeNumber(uint64(math.Abs(value)), value < 0)
	const exactFloat32Bits = 24
	n.rounded = n.magnitude>>exactFloatBits != 0 || b.size == 4 && n.magnitude>>exactFloat32Bits != 0
	return n, nil
}

// binaryLayout takes all of each byte or, given a width, its low bits.
func (s *sample) binaryLayout(width int) (layout, error) {
	l := layout{format: Binary}
	switch {
	case width > 8:
		return l, syntaxErrorf("this is binary, and a byte has no room for --width %d; leave out --width to test every bit", width)
	case width == 0 || width == 8:
		if distinctBytes(s.raw) == 2 && len(bytes.Trim(s.raw, "\x00\x01")) == 0 {
			l.warning = "every byte at the start is 0 or 1, and all eight bits of each are tested; " +
				"if a byte stands for one bit, say --width 1"
		}
		return l, nil
	case hasWideItems(s.raw):
		l.warning = "every other byte at the start is 0, so these may be numbers of several bytes each; save them as uint8"
	}
	l.newPacker = func(r io.Reader) *packer {
		source := &binaryNumbers{itemType: byteItems, in: bufio.NewReader(r), noun: "byte"}
		return &packer{values: &wholeValues{source: source, width: width}, width: width}
	}
	l.bitsPerByte = width
	return l, nil
}

func hasWideItems(raw []byte) bool {
	const leastSize = 100
	var used [2]bool
	for i, b := range raw {
		used[i%2] = used[i%2] || b != 0
	}
	return len(raw) >= leastSize && used[0] != used[1]
}

const npyMagic = "\x93NUMPY"

// npyHeader matches an array of simple numbers that is stored row by row.
var npyHeader = regexp.MustCompile(`^\{'descr': '([<>|])(b1|[ui][1248]|f[48])', 'fortran_order': False,`)

// npyLayout reads the format of numpy.save: the magic, a version, the length of
// a header, the header as a Python dictionary, and then the items.
func (s *sample) npyLayout(width int) (layout, error) {
	const lengthAt = len(npyMagic) + 2
	start := lengthAt + 2
	if len(s.raw) > lengthAt && s.raw[len(npyMagic)] > 1 {
		start += 2 // later versions give the length in four bytes
	}
	match := npyHeader.FindSubmatch(s.raw[min(start, len(s.raw)):])
	if match == nil {
		return layout{}, syntaxErrorf("this is a numpy array, but not of simple numbers in row order; save it with numpy.savetxt")
	}
	start += int(binary.LittleEndian.Uint16(s.raw[lengthAt:]))
	items := itemType{kind: match[2][0], bigEndian: match[1][0] == '>'}
	items.size, _ = strconv.Atoi(string(match[2][1:]))
	newSource := func(r io.Reader) numberSource {
		return &binaryNumbers{itemType: items, in: bufio.NewReader(r), noun: "item"}
	}

	numbers := newSurvey(newSource(bytes.NewReader(s.raw[min(start, len(s.raw)):])))
	l, err := numbers.layout(width, newSource)
	l.format = NumPy
	l.title.size = start
	return l, err
}

// containerError recognizes the files in which programs pack numbers among much else.
func containerError(raw []byte) error {
	const cure = "; or test the file's own bytes with --format binary"
	isZip := bytes.HasPrefix(raw, []byte("PK\x03\x04"))
	has := func(name string) bool { return bytes.Contains(raw, []byte(name)) }
	switch {
	case bytes.HasPrefix(raw, []byte("MATLAB ")) && has(" MAT-file"):
		return syntaxErrorf("this is a MAT-file; save the numbers as text, with writematrix" + cure)
	case isZip && (has("[Content_Types].xml") || has("xl/work") || has("docProps/") || has("opendocument.spreadsheet")):
		return syntaxErrorf("this is a spreadsheet or another office document; save the numbers as CSV" + cure)
	case isZip && has(".npy"):
		return syntaxErrorf("this is an archive of numpy arrays; save one of them with numpy.save" + cure)
	}
	return nil
}
