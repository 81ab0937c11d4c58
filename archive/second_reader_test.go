package archive

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"sync"
)

// This file is a second reader of the archive form, which follows
// docs/reference/archive-format.md. It shares no code with the package or with the erasure
// library: its code is plain interpolation.

type secondLayout struct {
	data, columns, dataRows, parityRows int
}

func secondLayoutOf(length, share int) secondLayout {
	parityFor := func(k int) int { return max(4, (k*share+9999)/10000) }
	tallest := 0
	for k := 1; k < 256; k++ {
		if k+secondPowerOfTwo(parityFor(k)) <= 256 {
			tallest = k
		}
	}
	l := secondLayout{data: max(1, (length+4031)/4032), columns: 1}
	if l.data > tallest {
		for l.columns*tallest < l.data || !secondIsPrime(l.columns) {
			l.columns++
		}
	}
	l.dataRows = (l.data + l.columns - 1) / l.columns
	l.parityRows = parityFor(l.dataRows)
	return l
}

func (l secondLayout) total() int {
	return l.data + l.parityRows*l.columns
}

// position returns the place of a block in its column's word.
func (l secondLayout) position(index int) int {
	if index < l.data {
		return secondPowerOfTwo(l.parityRows) + index/l.columns
	}
	return (index - l.data) / l.columns
}

func secondPowerOfTwo(n int) int {
	power := 1
	for power < n {
		power *= 2
	}
	return power
}

func secondIsPrime(n int) bool {
	for divisor := 2; divisor*divisor <= n; divisor++ {
		if n%divisor == 0 {
			return false
		}
	}
	return n > 1
}

// A secondField multiplies and inverts bytes as the elements that they stand for.
type secondField struct {
	product [256][256]byte
	inverse [256]byte
}

var theSecondField = sync.OnceValue(func() *secondField {
	var element, byteOf [256]int
	for b := range 256 {
		for bit, basis := range []int{1, 214, 152, 146, 86, 200, 88, 230} {
			element[b] ^= b >> bit & 1 * basis
		}
		byteOf[element[b]] = b
	}
	f := &secondField{}
	for a := range 256 {
		for b := range 256 {
			product := 0
			for bit := 7; bit >= 0; bit-- {
				product <<= 1
				product ^= product >> 8 * 0x11d
				product ^= element[b] >> bit & 1 * element[a]
			}
			f.product[a][b] = byte(byteOf[product])
			if product == 1 {
				f.inverse[a] = byte(b)
			}
		}
	}
	return f
})

// secondInterpolate returns the payload at a position of the polynomial through the
// known ones, in which nil stands for zeros.
func secondInterpolate(known map[int][]byte, position int) []byte {
	f := theSecondField()
	sum := make([]byte, 4032)
	for p, values := range known {
		weight := byte(1)
		for q := range known {
			if q != p && values != nil {
				weight = f.product[weight][f.product[position^q][f.inverse[p^q]]]
			}
		}
		for i, value := range values {
			sum[i] ^= f.product[weight][value]
		}
	}
	return sum
}

// secondRead returns the stream and the original file of one damaged archive, or
// nil if it is beyond repair.
func secondRead(input []byte) (stream, file []byte) {
	payloads := map[int][]byte{}
	var name []byte // the share and the id
	length := -1
	for at := 0; at+4096 <= len(input); at++ {
		block := input[at : at+4096]
		if !bytes.HasPrefix(block, []byte{0x89, 's', 's', 's', 'c', '-', 'a', 0x0a, 1}) || !bytes.Equal(secondSummed(block[:4088]), block) {
			continue
		}
		name = block[10:28]
		payloads[int(binary.BigEndian.Uint64(block[28:]))] = block[56:4088]
		if block[9] != 1 {
			length = int(binary.BigEndian.Uint64(block[36:]))
		}
	}
	if length < 0 {
		return nil, nil
	}
	l := secondLayoutOf(length, int(binary.BigEndian.Uint16(name)))
	for column := range l.columns {
		if !secondFillColumn(l, column, payloads) {
			return nil, nil
		}
	}
	for index := range l.total() {
		kind, stated := byte(3), length
		if index < l.data {
			stream = append(stream, payloads[index]...)
			kind = 2
		}
		if index < l.data-1 {
			kind, stated = 1, 0
		}
		block := append([]byte("\x89sssc-a\n\x01"), kind)
		block = append(block, name...)
		block = binary.BigEndian.AppendUint64(block, uint64(index))
		block = binary.BigEndian.AppendUint64(block, uint64(stated))
		block = append(block, make([]byte, 12)...)
		file = append(file, secondSummed(append(block, payloads[index]...))...)
	}
	return stream[:length], file
}

func secondFillColumn(l secondLayout, column int, payloads map[int][]byte) bool {
	reserved := secondPowerOfTwo(l.parityRows)
	known := map[int][]byte{}
	for position := reserved; position < 256; position++ {
		known[position] = nil
	}
	var missing []int
	for index := column; index < l.total(); index += l.columns {
		if payloads[index] == nil {
			delete(known, l.position(index))
			missing = append(missing, index)
		} else {
			known[l.position(index)] = payloads[index]
		}
	}
	if len(known) < 256-reserved {
		return false
	}
	for _, index := range missing {
		payloads[index] = secondInterpolate(known, l.position(index))
	}
	return true
}

func secondSummed(body []byte) []byte {
	block := binary.BigEndian.AppendUint32(bytes.Clone(body), crc32.Checksum(body, crc32.MakeTable(crc32.Castagnoli)))
	return binary.BigEndian.AppendUint32(block, crc32.ChecksumIEEE(block))
}
