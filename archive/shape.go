package archive

import "github.com/sssc/sssc/internal/interleave"

// A shape is all that is needed to say what each block of an archive looks like.
type shape struct {
	identity
	length int64
	layout interleave.Layout

	// truncated says that every block which gives the length is lost. The shape
	// then has only the data blocks that are known to have existed, and no parity.
	truncated bool
}

// newShape returns the shape of the archive of a stream. The length and the
// share must be within their limits.
func newShape(who identity, length int64) shape {
	layout, err := interleave.NewLayout(dataBlocks(length), who.share)
	if err != nil {
		panic("archive: " + err.Error())
	}
	return shape{identity: who, length: length, layout: layout}
}

// truncatedShape returns the shape of an archive of which only the first data
// blocks are known.
func truncatedShape(who identity, blocks int64) shape {
	return shape{
		identity:  who,
		length:    blocks * payloadSize,
		layout:    interleave.Layout{Data: blocks, Columns: 1},
		truncated: true,
	}
}

// header returns the header of the block with this index.
func (s shape) header(index int64) header {
	h := header{identity: s.identity, kind: kindData, index: index}
	if s.truncated || index < s.layout.Data-1 {
		return h
	}
	h.length = s.length
	h.kind = kindParity
	if index == s.layout.Data-1 {
		h.kind = kindLastData
	}
	return h
}

// fileSize returns the size of the whole archive.
func (s shape) fileSize() int64 {
	return s.layout.Total() * BlockSize
}
