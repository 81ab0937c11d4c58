package reorder

import (
	"iter"
	"slices"
	"sort"
)

// A Range is the offsets from From up to, but not including, To.
type Range struct{ From, To uint64 }

// Len returns how many offsets the range holds.
func (r Range) Len() uint64 { return r.To - r.From }

// A Set is the offsets that have arrived. The zero value is empty.
type Set struct {
	ranges []Range // in order, with a gap between any two
}

// Len returns the number of separate ranges. The Set's memory is proportional to it.
func (s *Set) Len() int { return len(s.ranges) }

// Ranges returns the ranges in order. They are valid until the Set changes.
func (s *Set) Ranges() []Range { return s.ranges }

// End returns the end of the last range, or 0 if the Set is empty.
func (s *Set) End() uint64 {
	if len(s.ranges) == 0 {
		return 0
	}
	return s.ranges[len(s.ranges)-1].To
}

// Add puts a range into the set.
func (s *Set) Add(r Range) {
	if r.From >= r.To {
		return
	}
	if n := len(s.ranges); n > 0 && s.ranges[n-1].To == r.From {
		s.ranges[n-1].To = r.To
		return
	}
	first := s.reaching(r.From)
	last := first
	for ; last < len(s.ranges) && s.ranges[last].From <= r.To; last++ {
		r = Range{min(r.From, s.ranges[last].From), max(r.To, s.ranges[last].To)}
	}
	s.ranges = slices.Replace(s.ranges, first, last, r)
}

// reaching returns the index of the first range that ends at or after an offset.
func (s *Set) reaching(offset uint64) int {
	return sort.Search(len(s.ranges), func(i int) bool { return s.ranges[i].To >= offset })
}

// Run returns the end of the unbroken run of offsets that begins at from, which
// is from itself if the set lacks it.
func (s *Set) Run(from uint64) uint64 {
	if i := s.reaching(from); i < len(s.ranges) && s.ranges[i].From <= from {
		return s.ranges[i].To
	}
	return from
}

// Has reports whether the set holds all of r.
func (s *Set) Has(r Range) bool { return s.Run(r.From) >= r.To }

// Missing yields the parts of r that the set lacks, in order. The set must not
// change meanwhile.
func (s *Set) Missing(r Range) iter.Seq[Range] {
	return func(yield func(Range) bool) {
		at := r.From
		for i := s.reaching(at); i < len(s.ranges) && s.ranges[i].From < r.To; i++ {
			if s.ranges[i].From > at && !yield(Range{at, s.ranges[i].From}) {
				return
			}
			at = s.ranges[i].To
		}
		if at < r.To {
			yield(Range{at, r.To})
		}
	}
}

// DropBefore takes all offsets below the given one out of the set.
func (s *Set) DropBefore(offset uint64) {
	s.ranges = s.ranges[s.reaching(offset+1):]
	if len(s.ranges) > 0 {
		s.ranges[0].From = max(s.ranges[0].From, offset)
	}
}
