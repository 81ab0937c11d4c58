package reorder

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc/internal/stream/frame"
)

func TestACursorTellsGapsRepeatsAndTheEnd(t *testing.T) {
	var c Cursor
	for _, step := range []struct {
		offset, count, length int
		flags                 frame.Flags
		passed, skipped       bool
		lost                  uint64
	}{
		{offset: 0, length: 10},
		{offset: 0, length: 10, passed: true},
		{offset: 10, length: 5, flags: frame.Control},
		{offset: 10, count: 2, length: 5, skipped: true},
		{offset: 40, length: 5, skipped: true, lost: 25},
		{offset: 15, length: 25, passed: true},
		{offset: 45, flags: frame.Final},
		{offset: 45, count: 1, passed: true},
	} {
		h := frame.Header{Flags: step.flags, Length: step.length, Position: frame.Position{Offset: uint64(step.offset), Count: uint32(step.count)}}
		if c.Passed(h) != step.passed {
			t.Fatalf("%+v: passed is wrong", step)
		} else if step.passed {
			continue
		}
		if lost, skipped := c.Accept(h); skipped != step.skipped || lost.Len() != step.lost {
			t.Fatalf("%+v: lost %v, skipped %v", step, lost, skipped)
		}
	}
}

func TestASetAgreesWithAnArrayOfFlags(t *testing.T) {
	const size = 200
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(longest int) Range {
		from := random.IntN(size)
		return Range{uint64(from), uint64(min(from+random.IntN(longest), size))}
	}
	for range 200 {
		var set Set
		var has [size + 1]bool
		for range 30 {
			changed := pick(12)
			if random.IntN(20) == 0 {
				set.DropBefore(changed.From)
				clear(has[:changed.From])
			} else {
				set.Add(changed)
				for i := changed.From; i < changed.To; i++ {
					has[i] = true
				}
			}
			r := pick(60)
			var want []Range
			for i := r.From; i < r.To; i++ {
				if n := len(want); !has[i] && n > 0 && want[n-1].To == i {
					want[n-1].To++
				} else if !has[i] {
					want = append(want, Range{i, i + 1})
				}
			}
			run := r.From + uint64(slices.Index(has[r.From:], false))
			if got := slices.Collect(set.Missing(r)); !slices.Equal(got, want) || set.Has(r) != (want == nil) || set.Run(r.From) != run {
				t.Fatalf("%v in %v: missing %v, want %v", r, set.Ranges(), got, want)
			}
		}
	}
}

func TestRecentForgetsTheStreamThatItSawLongestAgo(t *testing.T) {
	var recent Recent[int, Cursor]
	for name := range RememberedStreams + 1 {
		recent.Find(name).Begun = true
	}
	recent.Find(0)
	recent.Find(-1)
	if !recent.Peek(0).Begun || recent.Peek(1).Begun || !recent.Peek(2).Begun {
		t.Error("it should have forgotten stream 1 alone")
	}
}
