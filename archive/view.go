package archive

import "sort"

// fragmentRatio is how many times larger than its evidence an archive may claim
// to be, and still be believed. A forged length costs no more than that.
const fragmentRatio = 16

// A view is the data blocks that an Archive gives out. Normally that is all of
// them, lost or not, so that the stream keeps its offsets. But if the inputs
// are far too small for the stream, every group with no good block is left out.
type view struct {
	segments []segment
	size     int64 // in bytes of the stream
}

// A segment is consecutive data blocks of a view.
type segment struct {
	position   int64 // how many blocks of the view come before it
	first, end int64
}

func newView(s shape, t table, inputSize int64) view {
	if s.length/fragmentRatio <= inputSize {
		return view{segments: []segment{{end: s.layout.Data}}, size: s.length}
	}
	var v view
	var position, reached int64
	for _, r := range t {
		first := max(reached, int64(r.group)*groupBlocks)
		end := min(s.layout.Data, int64(r.endGroup())*groupBlocks)
		if first >= end {
			continue
		}
		if len(v.segments) > 0 && first == reached {
			v.segments[len(v.segments)-1].end = end
		} else {
			v.segments = append(v.segments, segment{position: position, first: first, end: end})
		}
		position += end - first
		reached = end
		v.size += min(s.length, end*payloadSize) - first*payloadSize
	}
	return v
}

// blocksFrom returns the index of the block at a position of the view, and the
// end of its segment.
func (v view) blocksFrom(position int64) (first, end int64) {
	after := sort.Search(len(v.segments), func(i int) bool { return v.segments[i].position > position })
	s := v.segments[after-1]
	return s.first + position - s.position, s.end
}
