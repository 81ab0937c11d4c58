package archive

import "bytes"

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
	var originBefore, endBefore int64
	if previous, ok := t.previousGood(index); ok {
		r, _ := t.holder(previous)
		originBefore = r.origin
		endBefore = r.origin + (previous+1)*BlockSize
	}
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
