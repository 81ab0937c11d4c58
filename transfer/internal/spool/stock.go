package spool

import (
	"slices"

	"github.com/sssc/sssc/transfer/internal/piece"
)

// A bitmap has a bit for each of some things, the lowest bit of a byte first.
type bitmap []byte

func newBitmap(count int64) bitmap { return make(bitmap, (count+7)/8) }

func (b bitmap) has(i int64) bool { return b[i/8]&(1<<(i%8)) != 0 }

func (b bitmap) flip(i int64) { b[i/8] ^= 1 << (i % 8) }

// A stock knows which pieces of a transfer are at hand, and whether they are enough.
type stock struct {
	plan        piece.Plan
	held        bitmap
	count       int64
	list, files columnCounts
}

// columnCounts follow what each column of a section lacks.
type columnCounts struct {
	// needs is how many more pieces each column needs before it can be rebuilt. It is
	// negative for a column with pieces to spare.
	needs []int16
	short int64 // how many columns need more
}

func newStock(plan piece.Plan) *stock {
	return &stock{plan: plan, held: newBitmap(plan.Total()), list: newColumnCounts(plan.List), files: newColumnCounts(plan.Files)}
}

// newColumnCounts starts each column at its number of data pieces, since any so many
// of its pieces give the others.
func newColumnCounts(s piece.Section) columnCounts {
	c := columnCounts{needs: make([]int16, s.Columns)}
	for column := range s.Columns {
		c.needs[column] = int16((s.Data - column + s.Columns - 1) / s.Columns)
		if c.needs[column] > 0 {
			c.short++
		}
	}
	return c
}

func (c *columnCounts) change(column int64, by int16) {
	if c.needs[column] > 0 {
		c.short--
	}
	c.needs[column] += by
	if c.needs[column] > 0 {
		c.short++
	}
}

func (s *stock) countsOf(section piece.Section) *columnCounts {
	if section == s.plan.List {
		return &s.list
	}
	return &s.files
}

// set notes that a piece is held, or that it no longer is.
func (s *stock) set(index int64, isHeld bool) {
	if s.held.has(index) == isHeld {
		return
	}
	s.held.flip(index)
	gain := int16(-1)
	if isHeld {
		gain = 1
	}
	s.count += int64(gain)
	section := s.plan.Files
	if s.plan.List.Holds(index) {
		section = s.plan.List
	}
	s.countsOf(section).change(section.Column(index-section.First), -gain)
}

func (s *stock) clone() *stock {
	c := *s
	c.held = slices.Clone(s.held)
	c.list.needs = slices.Clone(s.list.needs)
	c.files.needs = slices.Clone(s.files.needs)
	return &c
}
