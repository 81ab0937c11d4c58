package archive

import (
	"iter"
	"math/bits"
	"sort"
)

// groupBlocks is how many consecutive indexes make a group: one for each bit of a mask.
const groupBlocks = 64

const fullMask = ^uint64(0)

// A run says where some good blocks lie in the inputs. It covers consecutive
// groups, and has the same blocks of each. So an undamaged archive needs two
// runs whatever its size, and overwritten blocks cost at most one run a group.
type run struct {
	origin int64  // block i lies at origin + i*BlockSize
	mask   uint64 // bit b stands for block b of each group
	group  uint32 // the first group
	groups uint32
}

func runOf(index, origin int64) run {
	return run{origin: origin, mask: 1 << (index % groupBlocks), group: uint32(index / groupBlocks), groups: 1}
}

func (r run) endGroup() uint32 {
	return r.group + r.groups
}

func (r run) blocks() int64 {
	return int64(bits.OnesCount64(r.mask)) * int64(r.groups)
}

// continues reports whether r and the run before it can be one run.
func (r run) continues(before run) bool {
	return r.origin == before.origin && r.mask == before.mask && r.group == before.endGroup()
}

// A table gives the one place of each good block of an archive. No two of its
// runs have a block in common, and both their starts and their ends are in order.
type table []run

// wholeTable returns the table of an undamaged archive of so many blocks.
func wholeTable(blocks int64) table {
	var t table
	groups := uint32(blocks / groupBlocks)
	t = t.with(run{mask: fullMask, groups: groups})
	return t.with(run{mask: lowBits(blocks % groupBlocks), group: groups, groups: 1})
}

// with appends a run, unless it is empty or the last run can take it in.
func (t table) with(r run) table {
	if r.blocks() == 0 {
		return t
	}
	if len(t) > 0 && r.continues(t[len(t)-1]) {
		t[len(t)-1].groups += r.groups
		return t
	}
	return append(t, r)
}

func (t table) blocks() int64 {
	var sum int64
	for _, r := range t {
		sum += r.blocks()
	}
	return sum
}

// covering returns the bounds of the runs that cover a group. If none does, both
// are the position of the first run after that group.
func (t table) covering(group uint32) (from, to int) {
	from = sort.Search(len(t), func(i int) bool { return t[i].endGroup() > group })
	to = from
	for to < len(t) && t[to].group <= group {
		to++
	}
	return from, to
}

// holder returns the run that has a block.
func (t table) holder(index int64) (run, bool) {
	from, to := t.covering(uint32(index / groupBlocks))
	for _, r := range t[from:to] {
		if r.mask>>(index%groupBlocks)&1 != 0 {
			return r, true
		}
	}
	return run{}, false
}

// previousGood returns the last good block before index, if there is one.
func (t table) previousGood(index int64) (int64, bool) {
	group := uint32(index / groupBlocks)
	earlier := lowBits(index % groupBlocks)
	for {
		from, to := t.covering(group)
		if mask := t[from:to].union() & earlier; mask != 0 {
			return int64(group)*groupBlocks + int64(bits.Len64(mask)) - 1, true
		}
		if to == 0 || group == 0 {
			return 0, false
		}
		group = min(group, t[to-1].endGroup()) - 1
		earlier = fullMask
	}
}

// union returns the blocks that some runs of one group have between them.
func (t table) union() uint64 {
	var mask uint64
	for _, r := range t {
		mask |= r.mask
	}
	return mask
}

// An extent is consecutive blocks that are all missing, or all lie one after
// the other in the inputs.
type extent struct {
	first, end int64
	missing    bool
	origin     int64
}

func (e extent) count() int64 {
	return e.end - e.first
}

func (e extent) offset() int64 {
	return e.origin + e.first*BlockSize
}

// extents divides the blocks from first up to end into extents. Its work does
// not grow with the length of a missing one.
func (t table) extents(first, end int64) iter.Seq[extent] {
	return func(yield func(extent) bool) {
		for index := first; index < end; {
			e := t.firstExtent(index, end)
			if !yield(e) {
				return
			}
			index = e.end
		}
	}
}

func (t table) firstExtent(first, end int64) extent {
	if r, ok := t.holder(first); ok {
		return extent{first: first, end: t.endOfOrigin(first, end, r.origin), origin: r.origin}
	}
	return extent{first: first, end: t.nextGood(first, end), missing: true}
}

// endOfOrigin returns the first block from index on that is missing or has
// another origin, or limit if there is none before that.
func (t table) endOfOrigin(index, limit, origin int64) int64 {
	for index < limit {
		r, ok := t.holder(index)
		if !ok || r.origin != origin {
			return index
		}
		if r.mask == fullMask {
			index = int64(r.endGroup()) * groupBlocks
		} else {
			index += int64(bits.TrailingZeros64(^(r.mask >> (index % groupBlocks))))
		}
	}
	return limit
}

// nextGood returns the first good block from index on, or limit if there is
// none before that.
func (t table) nextGood(index, limit int64) int64 {
	for index < limit {
		group := uint32(index / groupBlocks)
		from, to := t.covering(group)
		if ahead := t[from:to].union() >> (index % groupBlocks); ahead != 0 {
			return min(limit, index+int64(bits.TrailingZeros64(ahead)))
		}
		if from == len(t) {
			break
		}
		index = int64(max(group+1, t[from].group)) * groupBlocks
	}
	return limit
}

// A ranking numbers the missing blocks of a table in order, without gaps.
type ranking struct {
	table  table
	before []int64 // how many blocks the runs before each position have
}

func newRanking(t table) ranking {
	before := make([]int64, len(t)+1)
	for i, r := range t {
		before[i+1] = before[i] + r.blocks()
	}
	return ranking{table: t, before: before}
}

// missingBefore returns how many blocks with a lower index are missing.
func (k ranking) missingBefore(index int64) int64 {
	group := uint32(index / groupBlocks)
	from, to := k.table.covering(group)
	good := k.before[from]
	for _, r := range k.table[from:to] {
		good += int64(bits.OnesCount64(r.mask)) * int64(group-r.group)
		good += int64(bits.OnesCount64(r.mask & lowBits(index%groupBlocks)))
	}
	return index - good
}

// lowBits returns the mask of the first n blocks of a group, for any n.
func lowBits(n int64) uint64 {
	return 1<<min(max(n, 0), groupBlocks) - 1
}
