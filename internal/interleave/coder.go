package interleave

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/klauspost/reedsolomon"
)

var (
	// ErrTooFew means that a column has lost more pieces than it has parity.
	ErrTooFew = errors.New("too many pieces of the column are lost")

	// ErrInconsistent means that a column's spare parity contradicts the rest
	// of it, so one of the pieces that were taken for good is wrong.
	ErrInconsistent = errors.New("the column contradicts its parity")
)

// shardMultiple is what the library requires the size of a shard to be a multiple of.
const shardMultiple = 64

// A Coder computes and rebuilds the columns of one layout, one at a time. It is
// not safe for concurrent use, so each goroutine needs its own.
//
// Its methods reach the pieces through a function that returns the memory of
// the piece with an index. That memory must be as long as the piece size.
type Coder struct {
	layout    Layout
	pieceSize int
	code      reedsolomon.Encoder

	word     [][]byte // the column at hand, by slot
	zeros    []byte   // stands for the data piece that a short column lacks
	computed [][]byte // parity, computed afresh for comparison

	// padded holds copies of the pieces if the library cannot take their size.
	// The code treats each byte position alone, so padding changes nothing.
	padded [][]byte
}

// NewCoder returns a Coder for pieces of any size. A multiple of 64 bytes is
// the fastest, because other pieces have to be copied.
func NewCoder(layout Layout, pieceSize int) (*Coder, error) {
	if pieceSize < 1 {
		return nil, fmt.Errorf("a piece cannot be %d bytes long", pieceSize)
	}
	// The library's cache of loss patterns has no bound, so it is turned off.
	code, err := reedsolomon.New(layout.DataRows, layout.ParityRows,
		reedsolomon.WithLeopardGF(true), reedsolomon.WithInversionCache(false))
	if err != nil {
		return nil, err
	}
	shardSize := int(divideUp(int64(pieceSize), shardMultiple)) * shardMultiple
	c := &Coder{
		layout:    layout,
		pieceSize: pieceSize,
		code:      code,
		word:      make([][]byte, layout.DataRows+layout.ParityRows),
		zeros:     make([]byte, shardSize),
		computed:  reedsolomon.AllocAligned(layout.ParityRows, shardSize),
	}
	if shardSize != pieceSize {
		c.padded = reedsolomon.AllocAligned(len(c.word), shardSize)
	}
	return c, nil
}

// Encode fills the parity pieces of a column from its data pieces.
func (c *Coder) Encode(column int64, piece func(index int64) []byte) error {
	c.gather(column, piece)
	if err := c.code.Encode(c.word); err != nil {
		return err
	}
	c.copyBack(column, piece, func(index int64) bool { return index >= c.layout.Data })
	return nil
}

// Rebuild fills the lost pieces of a column, of both kinds, and changes no other.
//
// It checks the result against whatever parity it did not need. A column that
// has lost as many pieces as it has parity has none to spare, and so cannot
// fail that check. After an error the lost pieces hold nothing of use.
func (c *Coder) Rebuild(column int64, piece func(index int64) []byte, lost func(index int64) bool) error {
	c.gather(column, piece)
	losses := 0
	for index := range c.layout.Pieces(column) {
		if lost(index) {
			// The library rebuilds an empty shard into its capacity.
			slot := c.layout.slot(index)
			c.word[slot] = c.word[slot][:0]
			losses++
		}
	}
	if losses > c.layout.ParityRows {
		return ErrTooFew
	}
	if err := c.code.ReconstructData(c.word); err != nil {
		return err
	}
	if err := c.completeParity(); err != nil {
		return err
	}
	c.copyBack(column, piece, lost)
	return nil
}

// completeParity encodes the word's data, which is whole. It fills the parity
// shards that are empty, and compares the others.
func (c *Coder) completeParity() error {
	parity := c.word[c.layout.DataRows:]
	c.swapParity()
	err := c.code.Encode(c.word)
	c.swapParity()
	if err != nil {
		return err
	}
	for row, computed := range c.computed {
		if len(parity[row]) == 0 {
			parity[row] = append(parity[row], computed...)
		} else if !bytes.Equal(parity[row], computed) {
			return ErrInconsistent
		}
	}
	return nil
}

// swapParity exchanges the word's parity shards with the Coder's own.
func (c *Coder) swapParity() {
	parity := c.word[c.layout.DataRows:]
	for row := range parity {
		parity[row], c.computed[row] = c.computed[row], parity[row]
	}
}

// gather points the word at the pieces of a column.
func (c *Coder) gather(column int64, piece func(index int64) []byte) {
	c.word[c.layout.DataRows-1] = c.zeros
	for index := range c.layout.Pieces(column) {
		slot := c.layout.slot(index)
		shard := piece(index)[:c.pieceSize]
		if c.padded != nil {
			copy(c.padded[slot], shard)
			shard = c.padded[slot]
			clear(shard[c.pieceSize:])
		}
		c.word[slot] = shard
	}
}

// copyBack returns the wanted results to their pieces, if the work was done on copies.
func (c *Coder) copyBack(column int64, piece func(index int64) []byte, wanted func(index int64) bool) {
	if c.padded == nil {
		return
	}
	for index := range c.layout.Pieces(column) {
		if wanted(index) {
			copy(piece(index)[:c.pieceSize], c.word[c.layout.slot(index)])
		}
	}
}
