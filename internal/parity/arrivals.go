package parity

import (
	"bytes"
	"iter"

	"github.com/sssc/sssc/internal/reorder"
)

// arrivals are what has come of one group's parity.
type arrivals struct {
	Group
	seen     []uint64       // a bit for each parity shard
	received int            // how many of those are set
	kept     map[int][]byte // the shards that a rebuild may need

	missing int  // data shards, or a lower bound of them
	counted bool // whether missing is exact
}

func newArrivals(g Group) *arrivals {
	return &arrivals{Group: g, seen: make([]uint64, ceilDiv(g.parity, 64))}
}

func (g *arrivals) spare() int {
	if g.Len() == 0 { // which has nothing to lose
		return g.received - 1
	}
	return g.received - g.missing
}

// add notes a parity shard, and reports whether it is new.
func (g *arrivals) add(s Shard, keep bool) bool {
	word, bit := &g.seen[s.index/64], uint64(1)<<(s.index%64)
	if *word&bit != 0 {
		return false
	}
	*word |= bit
	g.received++
	if keep {
		if g.kept == nil {
			g.kept = make(map[int][]byte)
		}
		g.kept[s.index] = bytes.Clone(s.bytes)
		whiten(g.kept[s.index], s.whitening)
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
	shards := make([][]byte, g.dataShards()+g.parity)
	room := make([]byte, g.missing*g.shard)
	for i := range g.dataShards() {
		if r := g.shardRange(i); !have.Has(r) {
			shards[i], room = room[:0:g.shard], room[g.shard:]
		} else if shards[i] = store.Next(r); len(shards[i]) < g.shard {
			shards[i] = make([]byte, g.shard)
			store.Get(shards[i][:r.Len()], r.From)
		}
	}
	for i, shard := range g.kept {
		shards[g.dataShards()+i] = shard
	}
	g.kept = nil
	c.rebuild(g.Group, shards)
	return func(yield func(int, []byte) bool) {
		for i, shard := range shards[:g.dataShards()] {
			if len(shard) == 0 && !yield(i, shard[:g.shard]) {
				return
			}
		}
	}
}
