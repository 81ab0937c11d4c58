package reorder

import (
	"math"
	"sync"
)

// pageSize is long enough for an efficient Write, and short enough for a small stream.
const pageSize = 128 << 10

type page [pageSize]byte

// sharedPages lets one Store grow in the memory that another gives up. A search for a
// stream hands 32 MiB on to its reader, and would otherwise need twice that.
var sharedPages = sync.Pool{New: func() any { return new(page) }}

// A Store keeps bytes by their offset, in pages, so that a gap costs no memory.
// It does not record which bytes were put there, so its owner keeps a Set beside it.
// The zero value is empty.
type Store struct {
	pages   map[uint64]*page
	lowest  uint64 // no page has a lower number
	dropped []*page
	free    []*page
}

// Size returns how much memory the Store holds.
func (s *Store) Size() int { return (len(s.pages) + len(s.dropped) + len(s.free)) * pageSize }

// Put copies data into the Store.
func (s *Store) Put(offset uint64, data []byte) {
	for len(data) > 0 {
		n := copy(s.Space(offset), data)
		data = data[n:]
		offset += uint64(n)
	}
}

// Space returns the memory for the bytes from an offset to the end of its page.
func (s *Store) Space(offset uint64) []byte {
	number := offset / pageSize
	p := s.pages[number]
	if p == nil {
		if n := len(s.free); n > 0 {
			p, s.free = s.free[n-1], s.free[:n-1]
		} else {
			p = sharedPages.Get().(*page)
		}
		if s.pages == nil {
			s.pages = make(map[uint64]*page)
		}
		s.pages[number] = p
		s.lowest = min(s.lowest, number)
	}
	return p[offset%pageSize:]
}

// Next returns the first bytes of a range that was put, up to the end of their page.
func (s *Store) Next(r Range) []byte {
	rest := s.pages[r.From/pageSize][r.From%pageSize:]
	return rest[:min(uint64(len(rest)), r.Len())]
}

// Get fills p with bytes that were put.
func (s *Store) Get(p []byte, offset uint64) {
	for end := offset + uint64(len(p)); offset < end; {
		n := copy(p, s.Next(Range{offset, end}))
		p = p[n:]
		offset += uint64(n)
	}
}

// DropBefore forgets the bytes before an offset. What Next has returned of them
// stays valid until Recycle.
func (s *Store) DropBefore(offset uint64) {
	keep := offset / pageSize
	if keep <= s.lowest {
		return
	}
	s.lowest = keep
	for number, p := range s.pages {
		if number < keep {
			s.dropped = append(s.dropped, p)
			delete(s.pages, number)
		}
	}
}

// Shrink is Recycle for a Store that may hold little from now on. It keeps only so
// many bytes of spare memory, and leaves the rest to other Stores.
func (s *Store) Shrink(spare int) {
	s.Recycle()
	for len(s.free)*pageSize > spare {
		last := len(s.free) - 1
		sharedPages.Put(s.free[last])
		s.free[last] = nil
		s.free = s.free[:last]
	}
}

// Release empties the Store, and leaves its memory to other Stores.
func (s *Store) Release() {
	s.DropBefore(math.MaxUint64)
	s.Shrink(0)
	*s = Store{}
}

// Recycle reuses the memory of the bytes that were dropped.
func (s *Store) Recycle() {
	s.free = append(s.free, s.dropped...)
	clear(s.dropped)
	s.dropped = s.dropped[:0]
}
