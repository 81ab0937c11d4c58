package interleave

import (
	"errors"
	"fmt"
	"iter"
	"sync"
	"sync/atomic"

	"github.com/sssc/sssc/internal/parallel"
)

const (
	// coderMemory is about the most that the library takes to rebuild a column.
	coderMemory = 9 << 20

	// maxCoders bounds that memory on a machine with many cores.
	maxCoders = 4
)

// RebuildMemory returns about how much a Band needs beside its cells, if it is
// used to rebuild columns.
func RebuildMemory() int64 {
	return int64(min(parallel.Workers(), maxCoders)) * coderMemory
}

// A Band holds neighbouring columns in memory. Their pieces lie together in
// each row, so a band is filled by one read a row, in rising order, and the
// wider it is the less a disk has to seek.
//
// Each piece has a cell, which may be larger than the piece, so that a piece
// can be read and written along with its header.
type Band struct {
	layout   Layout
	cellSize int
	maxWidth int64
	cells    []byte
	coders   []*Coder

	first, width int64 // the columns that it holds now
}

// NewBand returns a Band whose cells take at most so many bytes of memory, but
// which has room for one column in any case. It holds the first columns.
func NewBand(layout Layout, pieceSize, cellSize, memory int) (*Band, error) {
	if pieceSize < 1 || cellSize < pieceSize {
		return nil, fmt.Errorf("a cell of %d bytes cannot hold a piece of %d", cellSize, pieceSize)
	}
	columnSize := int64(layout.DataRows+layout.ParityRows) * int64(cellSize)
	width := min(max(int64(memory)/columnSize, 1), layout.Columns)
	b := &Band{
		layout:   layout,
		cellSize: cellSize,
		maxWidth: width,
		cells:    make([]byte, width*columnSize),
		width:    width,
	}
	for range min(int64(parallel.Workers()), maxCoders, width) {
		coder, err := NewCoder(layout, pieceSize)
		if err != nil {
			return nil, err
		}
		b.coders = append(b.coders, coder)
	}
	return b, nil
}

// MaxWidth returns how many columns the band has room for.
func (b *Band) MaxWidth() int64 {
	return b.maxWidth
}

// Move makes the band stand for the columns from first up to end, or for as
// many of them as exist and fit. The cells are left for the caller to fill.
func (b *Band) Move(first, end int64) {
	b.first = first
	b.width = min(end-first, b.layout.Columns-first, b.maxWidth)
}

// Cell returns the memory of a piece, which must be in one of the band's columns.
func (b *Band) Cell(index int64) []byte {
	return b.cellsFrom(index, 1)
}

// Rows yields the band's pieces whose indexes lie from start up to end. For each
// row it gives the first such index, and the cells of it and its successors.
func (b *Band) Rows(start, end int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		for left := b.first; left < end; left += b.layout.Columns {
			from := max(left, start)
			to := min(left+b.width, end)
			if from < to && !yield(from, b.cellsFrom(from, to-from)) {
				return
			}
		}
	}
}

func (b *Band) cellsFrom(index, count int64) []byte {
	row := index / b.layout.Columns
	start := int(row*b.width+b.layout.Column(index)-b.first) * b.cellSize
	end := start + int(count)*b.cellSize
	return b.cells[start:end:end]
}

// EachColumn calls work for every column of the band, on several cores at once,
// with a Coder that no other call is using. It returns the errors of work.
func (b *Band) EachColumn(work func(coder *Coder, column int64) error) error {
	var taken atomic.Int64
	errs := make([]error, len(b.coders))
	run := func(worker int) {
		for errs[worker] == nil {
			next := taken.Add(1) - 1
			if next >= b.width {
				return
			}
			errs[worker] = work(b.coders[worker], b.first+next)
		}
	}
	var helpers sync.WaitGroup
	for worker := 1; worker < len(b.coders); worker++ {
		helpers.Go(func() { run(worker) })
	}
	run(0)
	helpers.Wait()
	return errors.Join(errs...)
}
