package archive

import "io"

// Heal writes the archive to dst, in order. If it returns no error, that is the
// original, bit for bit. The Report describes the inputs.
//
// If the archive is beyond repair, Heal writes every block that is good or can be
// rebuilt, and returns [ErrBeyondRepair] with the Report. The result combines with
// other copies as the inputs do. The remains of each lost block, or zeros, stand in
// its place, so that the rest keep their offsets. But if more than three quarters
// of the blocks are bad, the lost ones are left out.
func (a *Archive) Heal(dst io.Writer) (Report, error) {
	before, err := a.prepareHealing()
	if err != nil {
		return Report{}, err
	}
	write := func(_ int64, blocks []byte) error { return writeAll(dst, blocks) }
	if worthItsSize(before) {
		err = a.copyBlocks(0, a.shape.layout.Total(), write)
	} else {
		err = a.copyStretches(func(part stretch) stretch { return part }, write)
	}
	if err != nil {
		return Report{}, err
	}
	return a.outcome()
}

// worthItsSize reports whether enough blocks have been seen to justify a file of
// the size that the archive claims.
func worthItsSize(r Report) bool {
	return r.State != BeyondRepair || r.BadBlocks*BlockSize <= r.FileSize/4*3
}

// prepareHealing rebuilds and keeps all that can be rebuilt.
func (a *Archive) prepareHealing() (Report, error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if err := a.ensureRepair(true); err != nil {
		return Report{}, err
	}
	return a.report(), nil
}

// outcome returns the results of a healing that has written all that it could.
// It looks afresh, because blocks may have gone bad in the meantime.
func (a *Archive) outcome() (Report, error) {
	report, err := a.Check()
	if err == nil && report.State == BeyondRepair {
		err = ErrBeyondRepair
	}
	return report, err
}

// copyBlocks gives the blocks from first up to end to write, a batch at a time.
func (a *Archive) copyBlocks(first, end int64, write func(first int64, blocks []byte) error) error {
	buffer := batches.Get().(*[batchBlocks * BlockSize]byte)
	defer batches.Put(buffer)
	for ; first < end; first += batchBlocks {
		blocks := blocksAt(buffer[:], 0, min(batchBlocks, end-first))
		if err := a.readBlocks(first, blocks); err != nil {
			return err
		}
		if err := write(first, blocks); err != nil {
			return err
		}
	}
	return nil
}

// copyStretches gives write the part that trim leaves of each stretch that is not lost.
func (a *Archive) copyStretches(trim func(stretch) stretch, write func(first int64, blocks []byte) error) error {
	for part := range a.stretches(a.shape.layout.Total()) {
		if part.fate == lost {
			continue
		}
		part = trim(part)
		if err := a.copyBlocks(part.first, part.end, write); err != nil {
			return err
		}
	}
	return nil
}
