package archive

import (
	"bytes"
	"slices"
)

// readRemains fills block with what is left of a lost block, as far as its
// neighbours show where that lies, and the rest with zeros. One flipped bit fails
// a block but spoils only one frame, and the tags can still vouch for the others.
//
// It takes care not to give bytes of another block. A frame among them would come
// before its turn, and the stream's reader would skip ahead to it.
func (a *Archive) readRemains(index int64, block []byte) error {
	clear(block)
	t := *a.table.Load()

	// Where there is no neighbour, the inputs are taken to end where the archive does.
	originBefore, endBefore := goodBefore(t, index)
	originAfter := a.source.size - a.shape.fileSize()
	next := t.nextGood(index, a.shape.layout.Total())
	after, hasNext := t.holder(next)
	if hasNext {
		originAfter = after.origin
	}

	found, err := a.readHead(index, originBefore+index*BlockSize, originBefore == originAfter, block)
	if found || err != nil {
		return err
	}
	clear(block)
	if !hasNext || next != index+1 {
		return nil
	}
	return a.readTail(originAfter+next*BlockSize, endBefore, block)
}

// goodBefore returns the origin of the last good block before an index, and where that
// block ends in the inputs. Both are 0 if there is none.
func goodBefore(t table, index int64) (origin, end int64) {
	previous, ok := t.previousGood(index)
	if !ok {
		return 0, 0
	}
	r, _ := t.holder(previous)
	return r.origin, r.origin + (previous+1)*BlockSize
}

// readWithTails is readBatch from the start of a block, for a reader that need not
// keep to the stream's offsets. After each torn block it adds that block's tail.
func (a *Archive) readWithTails(buffer []byte, offset int64) batch {
	b := a.readBatch(buffer, offset, len(buffer))
	if b.err != nil {
		return b
	}
	first, _ := a.view.blocksFrom(offset / payloadSize)
	end := first + int64(len(b.blocks)/BlockSize)
	// Going backwards keeps the places of the earlier blocks as they are.
	for _, index := range slices.Backward(a.endsOfLosses(first, end)) {
		tail := make([]byte, BlockSize)
		if err := a.readTornTail(index, tail); err != nil {
			return batch{err: err}
		}
		given := blocksAt(b.blocks, index-first, 1)
		if isZero(tail) || bytes.Equal(tail, given) {
			continue
		}
		b.blocks = slices.Insert(slices.Clip(b.blocks), int(index-first+1)*BlockSize, tail...)
		b.end += payloadSize
	}
	return b
}

// endsOfLosses returns the last block of each lost stretch from first up to end.
func (a *Archive) endsOfLosses(first, end int64) []int64 {
	var ends []int64
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.repair == nil || !a.repair.tried {
		return nil
	}
	for part := range a.repair.stretches(first, end) {
		if part.fate == lost {
			ends = append(ends, part.end-1)
		}
	}
	return ends
}

// readTornTail reads the end of a lost block, if a good block follows it that has
// moved against the good block before. Otherwise it leaves block as it is.
func (a *Archive) readTornTail(index int64, block []byte) error {
	t := *a.table.Load()
	after, hasNext := t.holder(index + 1)
	if !hasNext {
		return nil
	}
	originBefore, endBefore := goodBefore(t, index)
	if originBefore == after.origin {
		return nil
	}
	return a.readTail(after.origin+(index+1)*BlockSize, endBefore, block)
}

// readHead reads a lost block from the offset at which it should begin, and
// reports whether it is there. If its neighbours have moved against each other,
// and so are not aligned, only its header can show that.
func (a *Archive) readHead(index, offset int64, aligned bool, block []byte) (bool, error) {
	if offset < 0 || offset >= a.source.size {
		return false, nil
	}
	if err := a.source.read(block[:min(BlockSize, a.source.size-offset)], offset); err != nil {
		return false, err
	}
	h, good := parseBlock(block)
	if good {
		// This block is disputed or misplaced, so nothing of it is wanted.
		clear(block)
		return true, nil
	}
	// After a cut, another block may begin within these bytes.
	if next := bytes.Index(block[1:], []byte(magic)); next >= 0 {
		clear(block[1+next:])
	}
	return aligned || h.id == a.shape.id && h.index == index, nil
}

// readTail reads the end of a lost block from before the offset of the next one.
// It goes back no further than the start of that input, or the end of the good
// block before.
func (a *Archive) readTail(end, endBefore int64, block []byte) error {
	start := max(end-BlockSize, a.source.startOf(end))
	if endBefore <= end {
		start = max(start, endBefore)
	}
	if err := a.source.read(block[BlockSize-(end-start):], start); err != nil {
		return err
	}
	if _, good := parseBlock(block); good {
		clear(block)
	}
	return nil
}
