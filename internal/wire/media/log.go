package media

import (
	"math"
	"slices"
	"sync"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// A Log collects the bad blocks that reads have touched, until they are reported.
// It joins neighbours, and gives out each block once however often it is read.
// It is safe for concurrent use. The zero value is empty, and a nil Log keeps nothing.
type Log struct {
	mu         sync.Mutex
	seen       reorder.Set
	unreported reorder.Set
}

func (l *Log) add(block reorder.Range) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.seen.Has(block) {
		l.seen.Add(block)
		l.unreported.Add(block)
	}
}

// TakeBefore removes and returns the ranges that end at or before an offset, in order.
func (l *Log) TakeBefore(offset int64) []reorder.Range {
	if l == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	ranges := l.unreported.Ranges()
	count := 0
	for count < len(ranges) && ranges[count].To <= uint64(offset) {
		count++
	}
	if count == 0 {
		return nil
	}
	taken := slices.Clone(ranges[:count])
	l.unreported.DropBefore(taken[count-1].To)
	return taken
}

// TakeAll removes and returns all ranges, in order.
func (l *Log) TakeAll() []reorder.Range { return l.TakeBefore(math.MaxInt64) }
