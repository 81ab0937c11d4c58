package archive

// readBlocks fills a buffer with the archive's blocks from first on, repairing
// what it must. A block that is lost is filled with its remains, or with zeros.
func (a *Archive) readBlocks(first int64, blocks []byte) error {
	for {
		t := a.table.Load()
		missing, failed, err := a.readGood(t, first, blocks)
		if err != nil || !missing && len(failed) == 0 {
			return err
		}
		current, err := a.prepareRepair()
		if err != nil {
			return err
		}
		if current != t {
			// The table was only presumed, and has now given way to the true one.
			continue
		}
		gone, err := a.readRebuilt(first, blocks, failed)
		if err != nil {
			return err
		}
		for _, index := range gone {
			if err := a.readRemains(index, blocksAt(blocks, index-first, 1)); err != nil {
				return err
			}
		}
		return nil
	}
}

// readGood reads the blocks that a table has. It reports whether the table lacks
// any, and returns those that are not as the table says.
func (a *Archive) readGood(t *table, first int64, blocks []byte) (missing bool, failed []int64, err error) {
	matches := header.stillMatches
	if t == a.presumed {
		matches = header.matches
	}
	for e := range t.extents(first, first+int64(len(blocks)/BlockSize)) {
		if e.missing {
			missing = true
			continue
		}
		part := blocksAt(blocks, e.first-first, e.count())
		if err := a.source.read(part, e.offset()); err != nil {
			return false, nil, err
		}
		for index, block := range eachBlock(e.first, part) {
			if !matches(a.shape.header(index), block) {
				failed = append(failed, index)
			}
		}
	}
	return missing, failed, nil
}

// prepareRepair rebuilds and keeps all that can be rebuilt, and returns the true table.
func (a *Archive) prepareRepair() (*table, error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	err := a.ensureRepair(true)
	return a.table.Load(), err
}

// readRebuilt fills in the blocks that readGood could not, and returns the lost ones.
func (a *Archive) readRebuilt(first int64, blocks []byte, failed []int64) ([]int64, error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.closed {
		return nil, errClosed
	}
	var gone []int64
	for part := range a.repair.stretches(first, first+int64(len(blocks)/BlockSize)) {
		switch part.fate {
		case rebuilt:
			if err := a.repair.load(part.first, blocksAt(blocks, part.first-first, part.count())); err != nil {
				return nil, err
			}
		case lost:
			for index := part.first; index < part.end; index++ {
				gone = append(gone, index)
			}
		}
	}
	for _, index := range failed {
		ok, err := a.repair.rescue(index, blocksAt(blocks, index-first, 1))
		if err != nil {
			return nil, err
		}
		if ok {
			a.repair.rescued = true
		} else {
			a.repair.vanished = true
			gone = append(gone, index)
		}
	}
	return gone, nil
}
