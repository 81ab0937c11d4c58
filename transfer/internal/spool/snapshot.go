package spool

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/sssc/sssc/internal/interleave"
	"github.com/sssc/sssc/transfer/internal/piece"
)

// bandMemory holds the columns that are rebuilt together.
const bandMemory = 16 << 20

// A Snapshot is a spool as it was at one moment. One goroutine can rebuild and read
// it while another goes on adding pieces to the spool, for a wire does not wait. If
// both write one piece, they write the same bytes.
type Snapshot struct {
	spool   *Spool // only its file and its plan are used
	stock   *stock
	settled bitmap
	dropped []span
}

// A span is the pieces from one index up to another, with a step between them.
type span struct{ from, to, step int64 }

// Snapshot returns the spool's present state. Give it to [Spool.Merge] afterwards.
func (s *Spool) Snapshot() (*Snapshot, error) {
	settled := newBitmap(maxEntries)
	if _, err := s.file.ReadAt(settled, settledOffset); err != nil {
		return nil, err
	}
	return &Snapshot{spool: s, stock: s.stock.clone(), settled: settled}, nil
}

// Merge takes over the pieces that a snapshot has rebuilt, and loses those that it has dropped.
func (s *Spool) Merge(snapshot *Snapshot) {
	for index := range s.Plan.Total() {
		if snapshot.stock.held.has(index) && !s.stock.held.has(index) {
			s.set(index, true)
		}
	}
	for _, dropped := range snapshot.dropped {
		for index := dropped.from; index < dropped.to; index += dropped.step {
			s.set(index, false)
		}
	}
}

// Rebuild restores the data of each column of a section that has enough pieces. It
// drops a column that contradicts its parity, since any piece of it may be the wrong one.
func (s *Snapshot) Rebuild(ctx context.Context, section piece.Section) error {
	pieceSize := s.spool.Plan.PieceSize
	var band *interleave.Band
	for column := int64(0); column < section.Columns; {
		if !s.canRebuild(section, column) {
			column++
			continue
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if band == nil {
			made, err := interleave.NewBand(section.Layout, pieceSize, pieceSize, bandMemory)
			if err != nil {
				return err
			}
			band = made
		}
		band.Move(column, section.Columns)
		if err := s.rebuildBand(section, band); err != nil {
			return err
		}
		column += band.MaxWidth()
	}
	return nil
}

// canRebuild reports whether a column lacks data, and has enough pieces to restore it.
func (s *Snapshot) canRebuild(section piece.Section, column int64) bool {
	if s.stock.countsOf(section).needs[column] > 0 {
		return false
	}
	for index := column; index < section.Data; index += section.Columns {
		if !s.stock.held.has(section.First + index) {
			return true
		}
	}
	return false
}

func (s *Snapshot) rebuildBand(section piece.Section, band *interleave.Band) error {
	for index, cells := range band.Rows(0, section.Total()) {
		if _, err := s.spool.file.ReadAt(cells, s.spool.offsetOf(section.First+index)); err != nil {
			return err
		}
	}
	isLost := func(index int64) bool { return !s.stock.held.has(section.First + index) }
	var mu sync.Mutex
	var rebuilt []int64
	err := band.EachColumn(func(coder *interleave.Coder, column int64) error {
		if !s.canRebuild(section, column) {
			return nil
		}
		err := coder.Rebuild(column, band.Cell, isLost)
		mu.Lock()
		defer mu.Unlock()
		if errors.Is(err, interleave.ErrInconsistent) {
			s.dropped = append(s.dropped, span{section.First + column, section.First + section.Total(), section.Columns})
			return nil
		}
		rebuilt = append(rebuilt, column)
		return err
	})
	if err != nil {
		return err
	}
	for _, column := range rebuilt {
		for index := column; index < section.Data; index += section.Columns {
			if !isLost(index) {
				continue
			}
			if _, err := s.spool.file.WriteAt(band.Cell(index), s.spool.offsetOf(section.First+index)); err != nil {
				return err
			}
			s.stock.set(section.First+index, true)
		}
	}
	return nil
}

// spanOf returns the pieces that hold some bytes of a section.
func (s *Snapshot) spanOf(section piece.Section, offset, length int64) span {
	if length == 0 {
		return span{}
	}
	plan := s.spool.Plan
	return span{section.First + offset/int64(plan.PieceSize), section.First + plan.PiecesFor(offset+length), 1}
}

// Missing returns how many of the pieces that hold some bytes of a section are not
// there, and how many such pieces there are.
func (s *Snapshot) Missing(section piece.Section, offset, length int64) (missing, all int64) {
	pieces := s.spanOf(section, offset, length)
	for index := pieces.from; index < pieces.to; index++ {
		if !s.stock.held.has(index) {
			missing++
		}
	}
	return missing, pieces.to - pieces.from
}

// Reader returns some bytes of a section.
func (s *Snapshot) Reader(section piece.Section, offset, length int64) io.Reader {
	return io.NewSectionReader(s.spool.file, s.spool.offsetOf(section.First)+offset, length)
}

// Drop marks the pieces that hold some bytes of a section as wrong, so that a later pass
// replaces them. That takes effect at the Merge, since a neighbour may share one of them.
func (s *Snapshot) Drop(section piece.Section, offset, length int64) {
	s.dropped = append(s.dropped, s.spanOf(section, offset, length))
}

// DropParity is Drop for all the parity of a section.
func (s *Snapshot) DropParity(section piece.Section) {
	parity := span{section.First + section.Data, section.First + section.Total(), 1}
	if !slices.Contains(s.dropped, parity) {
		s.dropped = append(s.dropped, parity)
	}
}

// IsSettled reports whether an entry of the list was delivered, in this run or another.
func (s *Snapshot) IsSettled(entry int) bool { return s.settled.has(int64(entry)) }

// Settle notes at once that an entry was delivered, so that a file which a consumer
// has taken away does not come again.
func (s *Snapshot) Settle(entry int) error {
	if !s.IsSettled(entry) {
		s.settled.flip(int64(entry))
	}
	_, err := s.spool.file.WriteAt(s.settled[entry/8:entry/8+1], int64(settledOffset+entry/8))
	return err
}
