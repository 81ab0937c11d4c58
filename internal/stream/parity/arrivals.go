package parity

import (
	"iter"
	"slices"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// arrivals records the parity shards that have arrived for one group. Its memory is
// reused for the next group, so that a long damaged stream leaves little garbage.
type arrivals struct {
	Group
	seen     []uint64 // a bit for each parity shard
	received int      // how many of those are set

	// The shards that a rebuild may need, one after another.
	keptIndexes []int
	kept        []byte

	missing int  // how many data shards are incomplete, or a lower bound of that
	counted bool // whether missing is exact

	// Scratch space.
	shards [][]byte
	room   []byte // for the data shards that cannot be used where they lie in the store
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

// spare returns how many more shards the group could have lost, and still be rebuilt.
func (g *arrivals) spare() int {
	if g.Len() == 0 {
		// An empty group has no data to lose, but it takes one of its frames to tell
		// that the stream has ended.
		return g.received - 1
	}
	return g.received - g.missing
}

func (g *arrivals) has(index int) bool { return g.seen[index/64]>>(index%64)&1 != 0 }

// add notes a parity shard, and reports whether it is new. If keep is set, it also
// stores the shard's bytes for a rebuild.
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
		r := g.shardRange(i)
		if !have.Has(r) {
			data[i] = g.newShard()[:0]
			continue
		}
		data[i] = store.Next(r)
		if len(data[i]) < g.shard {
			// The shard is the group's short last one, or lies across two of the
			// store's pages. The coder needs it whole and in one piece.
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

// newShard returns memory for one shard, from g.room. When that is used up it
// allocates a larger buffer, and the earlier shards stay in the old one.
func (g *arrivals) newShard() []byte {
	if cap(g.room)-len(g.room) < g.shard {
		g.room = make([]byte, 0, max(cap(g.room)*3/2, (g.missing+1)*g.shard))
	}
	from, to := len(g.room), len(g.room)+g.shard
	g.room = g.room[:to]
	return g.room[from:to:to]
}
