package archive

import (
	"bytes"
	"cmp"
	"math/bits"
	"slices"
)

// A survey is what a scan has shown of one archive.
type survey struct {
	table table
	good  int64 // the blocks in table

	gaps       *noise
	noise      int64 // bytes of the inputs that are in no good block
	foreign    int64 // good blocks of other archives
	irregular  bool  // whether blocks are out of order, or do not fit the archive's length
	ownInFirst int64 // this archive's blocks in the first input

	foreignInFirst bool
}

// newSurvey gives each block of a family its one place. It uses up the runs of
// the family and of the claim.
func newSurvey(found *census, f *family, claimed *claim) (*survey, error) {
	runs := append(f.data.runs, claimed.runs...)
	dataRuns := runs[:len(f.data.runs)]
	f.data.runs = nil
	claimed.runs = nil

	s := &survey{
		gaps:           found.gaps,
		noise:          max(0, found.source.size-found.blocks*BlockSize),
		foreign:        found.blocks - f.blocks,
		irregular:      f.disordered || f.blocks != f.data.blocks+claimed.blocks,
		ownInFirst:     f.blocksInFirst,
		foreignInFirst: found.blocksInFirst > f.blocksInFirst,
	}
	// A plain data block cannot stand where the last one or the parity belongs.
	limit := claimed.shape.layout.Data - 1
	if !claimed.shape.truncated && f.data.blocks > 0 && f.highest >= limit {
		s.irregular = true
		runs = append(runs, clip(dataRuns, limit)...)
	}

	var err error
	s.table, err = merge(found.source, runs)
	s.good = s.table.blocks()
	return s, err
}

// clip takes the blocks from limit on out of the runs. A run that reaches into
// the group of limit is ended before it, and its part of that group is returned.
func clip(runs []run, limit int64) []run {
	var parts []run
	group := uint32(limit / groupBlocks)
	for i, r := range runs {
		if r.endGroup() <= group {
			continue
		}
		if r.group <= group {
			parts = append(parts, run{origin: r.origin, mask: r.mask & lowBits(limit%groupBlocks), group: group, groups: 1})
		}
		runs[i].groups = group - min(group, r.group)
	}
	return parts
}

// merge makes a table of runs that may overlap, group by group. Where the inputs
// have a block more than once it compares the copies. If any two differ, nothing
// tells which is right, so that block counts as missing.
func merge(source *joined, runs []run) (table, error) {
	runs = slices.DeleteFunc(runs, func(r run) bool { return r.blocks() == 0 })
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.group, b.group) })
	merged := make(table, 0, len(runs))
	m := merger{source: source}
	var group uint32
	reached := 0 // how many runs, at the start of runs, cover the group
	for len(runs) > 0 {
		if reached == 0 {
			group = runs[0].group
		}
		for reached < len(runs) && runs[reached].group == group {
			reached++
		}
		active := runs[:reached]
		slices.SortFunc(active, byPreference)
		chosen, err := m.choose(active, group)
		if err != nil {
			return nil, err
		}
		for _, r := range chosen {
			merged = merged.with(r)
		}
		if len(merged) > maxRuns {
			return nil, errTooManyRuns
		}
		group++
		active = slices.DeleteFunc(active, func(r run) bool { return r.endGroup() == group })
		// The runs that go on move up to those not yet reached, which takes no memory.
		runs = runs[reached-len(active):]
		reached = copy(runs, active)
	}
	return merged, nil
}

// byPreference puts first the blocks that are at their own offsets, which need
// not be written to heal a file in place, and then those of earlier inputs.
func byPreference(a, b run) int {
	if a.origin == 0 && b.origin != 0 {
		return -1
	}
	if b.origin == 0 && a.origin != 0 {
		return 1
	}
	return cmp.Compare(a.origin, b.origin)
}

// A merger holds the memory that merge needs for one group.
type merger struct {
	source       *joined
	chosen       []run
	ours, theirs []byte
}

// choose returns runs of one group that have no block in common. They are valid
// until the next call.
func (m *merger) choose(active []run, group uint32) ([]run, error) {
	m.chosen = m.chosen[:0]
	var taken, disputed uint64
	for _, r := range active {
		for _, earlier := range m.chosen {
			differing, err := m.compare(group, r.mask&earlier.mask, earlier.origin, r.origin)
			if err != nil {
				return nil, err
			}
			disputed |= differing
		}
		if fresh := r.mask &^ taken; fresh != 0 {
			m.chosen = append(m.chosen, run{origin: r.origin, mask: fresh, group: group, groups: 1})
			taken |= fresh
		}
	}
	for i := range m.chosen {
		m.chosen[i].mask &^= disputed
	}
	return m.chosen, nil
}

// compare returns those blocks of a mask that differ between two origins.
func (m *merger) compare(group uint32, mask uint64, ourOrigin, theirOrigin int64) (uint64, error) {
	var differing uint64
	for mask != 0 {
		bit := int64(bits.TrailingZeros64(mask))
		count := int64(bits.TrailingZeros64(^(mask >> bit)))
		mask &^= lowBits(bit + count)

		size := int(count) * BlockSize
		m.ours = slices.Grow(m.ours[:0], size)[:size]
		m.theirs = slices.Grow(m.theirs[:0], size)[:size]
		position := (int64(group)*groupBlocks + bit) * BlockSize
		if err := m.source.read(m.ours, ourOrigin+position); err != nil {
			return 0, err
		}
		if err := m.source.read(m.theirs, theirOrigin+position); err != nil {
			return 0, err
		}
		for i, block := range eachBlock(0, m.ours) {
			if !bytes.Equal(block, blocksAt(m.theirs, i, 1)) {
				differing |= 1 << (bit + i)
			}
		}
	}
	return differing, nil
}
