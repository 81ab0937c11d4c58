package conformance

// The second reader's parity. It has arithmetic of its own, and rebuilds by the
// formulas of docs/reference/formats.md.

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"slices"
	"sync"
)

// A field multiplies the numbers that stand for its elements.
type field struct{ exp, log []int }

// newField takes the modulus, and the element that each bit of a number stands for.
func newField(modulus int, basis ...int) *field {
	size := 1 << len(basis)
	number := make([]int, size)
	for n := range size {
		element := 0
		for bit, b := range basis {
			element ^= n >> bit & 1 * b
		}
		number[element] = n
	}
	f := &field{make([]int, size-1), make([]int, size)}
	for i, element := 0, 1; i < size-1; i++ {
		f.exp[i], f.log[number[element]] = number[element], i
		element <<= 1
		if element >= size {
			element ^= modulus
		}
	}
	return f
}

func (f *field) times(a, b int) int {
	if a == 0 || b == 0 {
		return 0
	}
	return f.exp[(f.log[a]+f.log[b])%len(f.exp)]
}

func (f *field) inverse(a int) int { return f.exp[(len(f.exp)-f.log[a])%len(f.exp)] }

var (
	smallField = sync.OnceValue(func() *field { return newField(0x11d, 1, 2, 4, 8, 16, 32, 64, 128) })
	largeField = sync.OnceValue(func() *field {
		return newField(0x1002d, 0x0001, 0xacca, 0x3c0e, 0x163e, 0xc582, 0xed2e, 0x914c, 0x4012,
			0x6c98, 0x10d8, 0x6a72, 0xb900, 0xfdb8, 0xfb34, 0xff38, 0x991e)
	})
)

// rebuildCauchy solves for the data shards that are nil, by elimination.
func rebuildCauchy(data, parity [][]byte, size int) {
	f := smallField()
	var rows [][]int // a factor for each data shard, then what they sum to
	for i, shard := range slices.Concat(data, parity) {
		if shard == nil {
			continue
		}
		row := make([]int, len(data))
		for j := range row {
			if i >= len(data) {
				row[j] = f.inverse(i ^ j)
			} else if i == j {
				row[j] = 1
			}
		}
		for _, b := range shard {
			row = append(row, int(b))
		}
		rows = append(rows, row)
	}
	for j := range data {
		pivot := j + slices.IndexFunc(rows[j:], func(row []int) bool { return row[j] != 0 })
		rows[j], rows[pivot] = rows[pivot], rows[j]
		scale := f.inverse(rows[j][j])
		for c := range rows[j] {
			rows[j][c] = f.times(scale, rows[j][c])
		}
		for i, row := range rows {
			for c, factor := 0, row[j]; i != j && factor != 0 && c < len(row); c++ {
				row[c] ^= f.times(factor, rows[j][c])
			}
		}
	}
	for j := range data {
		data[j] = make([]byte, size)
		for c, value := range rows[j][len(data):] {
			data[j][c] = byte(value)
		}
	}
}

// rebuildLeopard does the same for code 2.
func rebuildLeopard(data, parity [][]byte, size int) {
	f, block := largeField(), 1
	for block < len(parity) {
		block *= 2
	}
	word := slices.Concat(parity, make([][]byte, block-len(parity)), data)
	locator := func(x, without int) int {
		product := 1
		for e, shard := range word {
			if shard == nil && e != without {
				product = f.times(product, x^e)
			}
		}
		return product
	}
	for j := range data {
		e := block + j
		if word[e] != nil {
			continue
		}
		data[j] = make([]byte, size)
		for i, shard := range word {
			weight := f.times(locator(i, e), f.inverse(locator(e, e)))
			for c := 0; shard != nil && c < size/2; c++ {
				low := c/32*64 + c%32
				symbol := f.times(weight, int(shard[low])|int(shard[low+32])<<8)
				data[j][low] ^= byte(symbol)
				data[j][low+32] ^= byte(symbol >> 8)
			}
		}
	}
}

type secondGroup struct {
	code, from, to, size int
	parity               [][]byte
}

// rebuild fills in a group's bytes, if enough of its shards are there.
func (g *secondGroup) rebuild(known map[int]byte) {
	var data [][]byte
	for from := g.from; from < g.to; from += g.size {
		shard := make([]byte, g.size)
		for i := 0; shard != nil && i < min(g.size, g.to-from); i++ {
			if b, ok := known[from+i]; ok {
				shard[i] = b
			} else {
				shard = nil
			}
		}
		data = append(data, shard)
	}
	if len(slices.DeleteFunc(slices.Concat(data, g.parity), func(shard []byte) bool { return shard == nil })) < len(data) {
		return
	}
	map[int]func(_, _ [][]byte, _ int){1: rebuildCauchy, 2: rebuildLeopard}[g.code](data, g.parity, g.size)
	for i, b := range slices.Concat(data...)[:g.to-g.from] {
		known[g.from+i] = b
	}
}

// readWithParity reads one stream whose frames are in order. Of the events it
// knows only those that decide the outcome: lost and truncated.
func readWithParity(frames []secondFrame) reading {
	known, groups := map[int]byte{}, map[int]*secondGroup{}
	length, ended := 0, false
	for _, f := range frames {
		p, offset := f.payload, int(f.offset)
		if f.stream != frames[0].stream {
			continue
		}
		if f.flags&4 == 0 {
			for i, b := range p {
				known[offset+i] = b
			}
			offset += len(p)
		} else if p[0] == 2 || p[0] == 3 {
			from := offset - int(binary.BigEndian.Uint32(p[2:]))
			if groups[from] == nil {
				groups[from] = &secondGroup{int(p[1]), from, offset, len(p) - 16, make([][]byte, binary.BigEndian.Uint16(p[9:]))}
			}
			shard, counter := slices.Clone(p[16:]), append(slices.Clone(p[13:16]), make([]byte, 13)...)
			if counter[0]|counter[1]|counter[2] != 0 {
				cipher.NewCTR(must(aes.NewCipher(make([]byte, 16))), counter).XORKeyStream(shard, shard)
			}
			groups[from].parity[binary.BigEndian.Uint16(p[11:])] = shard
			ended = ended || p[0] == 3
		}
		length, ended = max(length, offset), ended || f.flags&2 != 0
	}
	for _, g := range groups {
		g.rebuild(known)
	}
	r, output := reading{Outcome: "whole"}, []byte{}
	for at := 0; at < length; {
		from := at
		for ; at < length; at++ {
			if _, ok := known[at]; ok {
				break
			}
		}
		if at > from {
			r.report("lost", uint64(from), uint64(at-from))
		} else {
			output, at = append(output, known[at]), at+1
		}
	}
	r.Output = string(output)
	if !ended {
		r.report("truncated", uint64(length), 0)
	}
	return r
}
