package session

import (
	"slices"
	"sort"
)

// A sendBuffer holds a byte stream from its reading until the peer has it. The
// input is read straight into its blocks, and sealed straight from them.
type sendBuffer struct {
	blocks []block
	spare  [][]byte // the latest last, since it is in the cache
	end    uint64   // the offset after the last byte
}

type block struct {
	offset uint64
	data   []byte
}

func (b block) end() uint64 { return b.offset + uint64(len(b.data)) }

// reserve returns room for up to n bytes at the end. It stays valid until commit.
func (s *sendBuffer) reserve(n int) []byte {
	last := len(s.blocks) - 1
	if last < 0 || BulkBatch-len(s.blocks[last].data) < min(n, BulkBatch/4) {
		s.blocks = append(s.blocks, block{s.end, takeSpare(&s.spare, BulkBatch)})
		last++
	}
	data := s.blocks[last].data
	return data[len(data):min(len(data)+n, BulkBatch)]
}

// commit adds the first n bytes of what reserve returned.
func (s *sendBuffer) commit(n int) {
	last := &s.blocks[len(s.blocks)-1]
	last.data = last.data[:len(last.data)+n]
	s.end += uint64(n)
}

// from returns the bytes from an offset that is held to the end of their block.
func (s *sendBuffer) from(offset uint64) []byte {
	b := s.blocks[sort.Search(len(s.blocks), func(i int) bool { return s.blocks[i].end() > offset })]
	return b.data[offset-b.offset:]
}

// release lets go of the bytes before an offset. The last block stays, since it
// may hold reserved room.
func (s *sendBuffer) release(offset uint64) {
	n := 0
	for ; n < len(s.blocks)-1 && s.blocks[n].end() <= offset; n++ {
		s.spare = append(s.spare, s.blocks[n].data[:0])
	}
	s.blocks = slices.Delete(s.blocks, 0, n)
}

// truncate drops the bytes from an offset on. Room that was reserved before must
// not be committed.
func (s *sendBuffer) truncate(offset uint64) {
	s.blocks = slices.DeleteFunc(s.blocks, func(b block) bool { return b.offset >= offset })
	if last := len(s.blocks) - 1; last >= 0 {
		b := &s.blocks[last]
		b.data = b.data[:offset-b.offset]
	}
	s.end = offset
}

// takeSpare returns an empty buffer of the given capacity.
func takeSpare(spare *[][]byte, capacity int) []byte {
	n := len(*spare)
	if n == 0 {
		return make([]byte, 0, capacity)
	}
	buffer := (*spare)[n-1]
	*spare = (*spare)[:n-1]
	return buffer
}
