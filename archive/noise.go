package archive

import (
	"io"
	"slices"
)

// maxGaps bounds the memory for the list of gaps to 1 MiB.
const maxGaps = 1 << 16

// A gap is bytes of the inputs that are in no good block.
type gap struct {
	offset int64
	end    int64 // the length of all gaps up to and including this one
}

// noise is the gaps between the good blocks of the inputs, read as if they were joined.
type noise struct {
	source  *joined
	gaps    []gap
	size    int64
	reached int64 // where the last good block ends
}

// skipBlock notes the gap, if any, before a good block. Blocks must come in order.
func (n *noise) skipBlock(offset int64) {
	n.addUpTo(offset)
	n.reached = offset + BlockSize
}

// addUpTo notes the gap from the last good block to an offset. Once the list is
// full, its last gap grows instead, and takes in the good blocks between.
func (n *noise) addUpTo(offset int64) {
	if offset <= n.reached {
		return
	}
	if len(n.gaps) < maxGaps {
		n.size += offset - n.reached
		n.gaps = append(n.gaps, gap{offset: n.reached, end: n.size})
		return
	}
	last := &n.gaps[maxGaps-1]
	n.size = n.gaps[maxGaps-2].end + offset - last.offset
	last.end = n.size
}

// ReadAt is for a section reader, which keeps the range within the noise.
func (n *noise) ReadAt(p []byte, offset int64) (int, error) {
	i, _ := slices.BinarySearchFunc(n.gaps, offset, func(g gap, offset int64) int {
		if g.end <= offset {
			return -1
		}
		return 1
	})
	done := 0
	for ; done < len(p); i++ {
		var start int64
		if i > 0 {
			start = n.gaps[i-1].end
		}
		at := offset + int64(done)
		count := int(min(int64(len(p)-done), n.gaps[i].end-at))
		if err := n.source.read(p[done:done+count], n.gaps[i].offset+at-start); err != nil {
			return done, err
		}
		done += count
	}
	return done, nil
}

// Noise returns the bytes of the inputs that are in no good block of any archive,
// joined in order: the remains of bad blocks, and whatever else the inputs hold. A
// program can search them for an ordinary stream that would otherwise go unnoticed.
//
// It is empty until the inputs have been searched. After 65,536 gaps between good
// blocks, it holds everything up to the end of the last gap.
func (a *Archive) Noise() *io.SectionReader {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	found := new(noise)
	if a.survey != nil {
		found = a.survey.gaps
	}
	return io.NewSectionReader(found, 0, found.size)
}
