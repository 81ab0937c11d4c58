// Package interleave spreads parity over any number of pieces of equal size.
//
// One word of Leopard's GF(2^8) code holds at most 256 pieces, so the pieces
// are dealt out to columns, like cards, and each column is one word. A burst
// of loss then falls evenly on all columns.
//
// A [Layout] says which piece belongs where, a [Coder] computes or rebuilds one
// column, and a [Band] holds neighbouring columns in memory. The package does
// no I/O. docs/reference/archive-format.md defines the layout and the code.
package interleave

import (
	"fmt"
	"iter"
	"math/big"
	"math/bits"
)

const (
	// ShareUnit is the share that means as much parity as data.
	ShareUnit = 10000

	// MaxShare is the greatest share: 128 parity pieces for each data piece.
	MaxShare = 128 * ShareUnit

	// MaxData is the greatest number of data pieces.
	MaxData = 1 << 40

	// wordSize is how many pieces a word of the code has room for.
	wordSize = 256

	// minParityRows lets the shortest layout survive two faults, even if each
	// of them lies across two pieces.
	minParityRows = 4
)

// A Layout arranges data pieces, and the parity pieces that follow them, in
// columns. Piece i, of either kind, belongs to column i mod Columns.
type Layout struct {
	Data       int64 // the number of data pieces
	Columns    int64 // 1 or a prime, so that loss with a period also falls evenly
	DataRows   int   // data pieces in a column; a short column ends with a piece of zeros
	ParityRows int   // parity pieces in a column, which is how many pieces it may lose
}

// NewLayout returns the layout of so many data pieces, with a share of parity
// in ten-thousandths. It allocates nothing that grows with its arguments.
func NewLayout(data int64, share int) (Layout, error) {
	if data < 1 || data > MaxData {
		return Layout{}, fmt.Errorf("%d data pieces are not between 1 and %d", data, int64(MaxData))
	}
	if share < 1 || share > MaxShare {
		return Layout{}, fmt.Errorf("a share of %d ten-thousandths is not between 1 and %d", share, MaxShare)
	}
	columns := int64(1)
	tallest := int64(maxDataRows(share))
	if data > tallest {
		columns = primeFrom(divideUp(data, tallest))
	}
	rows := int(divideUp(data, columns))
	return Layout{Data: data, Columns: columns, DataRows: rows, ParityRows: parityRows(rows, share)}, nil
}

// Parity returns the number of parity pieces. It is also the longest run of
// consecutive pieces that can be lost and rebuilt.
func (l Layout) Parity() int64 {
	return int64(l.ParityRows) * l.Columns
}

// Total returns the number of pieces of both kinds.
func (l Layout) Total() int64 {
	return l.Data + l.Parity()
}

// Column returns the column of the piece with this index.
func (l Layout) Column(index int64) int64 {
	return index % l.Columns
}

// Pieces yields the indexes of a column's pieces, in rising order.
func (l Layout) Pieces(column int64) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for index := column; index < l.Total(); index += l.Columns {
			if !yield(index) {
				return
			}
		}
	}
}

// slot returns a piece's place in its column's word: data first, then parity.
func (l Layout) slot(index int64) int {
	if index < l.Data {
		return int(index / l.Columns)
	}
	return l.DataRows + int((index-l.Data)/l.Columns)
}

func parityRows(dataRows, share int) int {
	return max(minParityRows, int(divideUp(int64(dataRows)*int64(share), ShareUnit)))
}

// maxDataRows returns the most data pieces that fit in a word beside their
// parity, for which the code sets aside a power of two of its places.
func maxDataRows(share int) int {
	rows := wordSize
	for rows+powerOfTwoFrom(parityRows(rows, share)) > wordSize {
		rows--
	}
	return rows
}

func powerOfTwoFrom(n int) int {
	return 1 << bits.Len(uint(n-1))
}

// primeFrom returns the least prime that is at least n.
func primeFrom(n int64) int64 {
	// ProbablyPrime is exact for numbers below 2^64.
	for !big.NewInt(n).ProbablyPrime(0) {
		n++
	}
	return n
}

func divideUp(a, b int64) int64 {
	return (a + b - 1) / b
}
