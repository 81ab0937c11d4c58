package parity

import (
	"iter"
	"slices"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// arrivals are what has come of one group's parity. They are reused for the
// next group, so that a long damaged stream leaves little garbage.
type arrivals struct {
	Group
	seen     []uint64 // a bit for each parity shard
	received int      // how many of those are set

	// The shards that a rebuild may need, one after another.
	keptIndexes []int
	kept        []byte

	missing int  // data shards, or a lower bound of them
	counted bool // whether missing is exact

	// Scratch space.
	shards [][]byte
	room   []byte
}

func (g *arrivals) reset(group Group) {
	*g = arrivals{
		Group:       group,
		seen:        append(g.seen[:0], make([]uint64, ceilDiv(group.parity, 64))...),
		keptIndexes: g.keptIndexes[:0],
		kept:        g.kept[:0],
		shards:      g.shards,
		room:        g.room,
	}
}

func (g *arrivals) spare() int {
	if g.Len() == 0 { // which has nothing to lose
		return g.received - 1
	}
	return g.received - g.missing
}

func (g *arrivals) has(index int) bool { return g.seen[index/64]>>(index%64)&1 != 0 }

// add notes a parity shard, and reports whether it is new.
func (g *arrivals) add(s Shard, keep bool) bool {
	if g.has(s.index) {
		return false
	}
	g.seen[s.index/64] |= 1 << (s.index % 64)
	g.received++
	if keep {
		g.keptIndexes = append(g.keptIndexes, s.index)
		g.kept = append(g.kept, s.bytes...)
		whiten(g.kept[len(g.kept)-g.shard:], s.whitening)
	}
	return true
}

// count works out how many data shards lack at least one byte.
func (g *arrivals) count(have *reorder.Set) {
	g.missing = 0
	g.counted = true
	next := 0
	for gap := range have.Missing(g.Range) {
		first := max(int(gap.From-g.From)/g.shard, next)
		next = ceilDiv(int(gap.To-g.From), g.shard)
		g.missing += next - first
	}
}

// rebuild returns the missing data shards with their indexes.
func (g *arrivals) rebuild(c *coder, store *reorder.Store, have *reorder.Set) iter.Seq2[int, []byte] {
	g.shards = append(g.shards[:0], make([][]byte, g.dataShards()+g.parity)...)
	data, parity := g.shards[:g.dataShards()], g.shards[g.dataShards():]
	g.room = g.room[:0]
	for i := range data {
		if r := g.shardRange(i); !have.Has(r) {
			data[i] = g.newShard()[:0]
		} else if data[i] = store.Next(r); len(data[i]) < g.shard { // short, or across two pages
			data[i] = g.newShard()
			clear(data[i])
			store.Get(data[i][:r.Len()], r.From)
		}
	}
	for i, shard := range slices.Collect(slices.Chunk(g.kept, g.shard)) {
		parity[g.keptIndexes[i]] = shard
	}
	c.rebuild(g.Group, g.shards)
	return func(yield func(int, []byte) bool) {
		for i, shard := range data {
			if len(shard) == 0 && !yield(i, shard[:g.shard]) {
				return
			}
		}
	}
}

// newShard returns room for a shard. When that runs out it begins a larger piece,
// and earlier shards stay in the old one.
func (g *arrivals) newShard() []byte {
	if cap(g.room)-len(g.room) < g.shard {
		g.room = make([]byte, 0, max(cap(g.room)*3/2, (g.missing+1)*g.shard))
	}
	from, to := len(g.room), len(g.room)+g.shard
	g.room = g.room[:to]
	return g.room[from:to:to]
}
