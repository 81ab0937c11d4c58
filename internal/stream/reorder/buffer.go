package reorder

import (
	"bytes"
	"cmp"
	"slices"
)

// A Buffer holds data that came before its turn. The zero value is empty.
type Buffer struct {
	held   Set
	pieces []piece // in order, and disjoint
}

type piece struct {
	offset uint64
	data   []byte
}

// Len returns the number of pieces held.
func (b *Buffer) Len() int { return len(b.pieces) }

// Ranges returns the offsets held, in order. They are valid until the Buffer changes.
func (b *Buffer) Ranges() []Range { return b.held.Ranges() }

// Put keeps a copy of the parts of data that the Buffer lacks, each as a piece of
// its own. It reports whether there were any.
func (b *Buffer) Put(offset uint64, data []byte) (added bool) {
	whole := Range{offset, offset + uint64(len(data))}
	for r := range b.held.Missing(whole) {
		at, _ := slices.BinarySearchFunc(b.pieces, r.From, func(p piece, offset uint64) int { return cmp.Compare(p.offset, offset) })
		b.pieces = slices.Insert(b.pieces, at, piece{r.From, bytes.Clone(data[r.From-offset : r.To-offset])})
		added = true
	}
	b.held.Add(whole)
	return added
}

// Pop removes and returns the first piece, if it begins at or before upTo.
func (b *Buffer) Pop(upTo uint64) (offset uint64, data []byte, ok bool) {
	if len(b.pieces) == 0 || b.pieces[0].offset > upTo {
		return 0, nil, false
	}
	first := b.pieces[0]
	b.pieces[0] = piece{}
	b.pieces = b.pieces[1:]
	b.held.DropBefore(first.offset + uint64(len(first.data)))
	return first.offset, first.data, true
}
