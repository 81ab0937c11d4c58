package archive

import (
	"fmt"
	"io"
	"io/fs"
)

// An InPlaceFile is a file that can be healed where it lies, such as an [os.File]
// that is open for reading and writing.
type InPlaceFile interface {
	io.WriterAt
	Stat() (fs.FileInfo, error)
	Truncate(size int64) error
	Sync() error
}

// HealInPlace heals file, which must be the whole of the archive's first input.
// Any other inputs are copies to take blocks from. If it returns no error, the
// file is the original, and synced. The Report describes the inputs as they were,
// and the Archive should be closed afterwards.
//
// It writes only the blocks that are bad in the file, so stopping it at any moment
// leaves the file no worse. Once they are synced, it cuts off whatever follows the
// archive. If the archive is beyond repair, it mends what it can, cuts off nothing,
// and returns [ErrBeyondRepair].
//
// In two cases it writes nothing:
//   - [ErrNeedsRewrite]: the blocks have moved. Write a new file with [Archive.Heal],
//     and if that succeeds, rename it over the old one.
//   - An error that wraps [ErrNotInPlace]: the file is not a regular one, holds a
//     good block of another archive, is mostly something else, or has blocks that
//     have moved and is beyond repair. Heal to another name instead.
func (a *Archive) HealInPlace(file InPlaceFile) (Report, error) {
	size, err := a.sizeOfFirstInput(file)
	if err != nil {
		return Report{}, err
	}
	before, err := a.prepareHealing()
	if err != nil {
		return Report{}, err
	}
	if err := a.refuseInPlace(before, size); err != nil {
		return before, err
	}

	limit := a.shape.layout.Total()
	if !worthItsSize(before) {
		limit = size / BlockSize
	}
	badPart := func(part stretch) stretch {
		if part.fate == intact && part.origin == 0 {
			// These are in place, unless they lie in the inputs after the file.
			part.first = max(part.first, size/BlockSize)
		}
		part.end = min(part.end, limit)
		return part
	}
	err = a.copyStretches(badPart, func(first int64, blocks []byte) error {
		_, err := file.WriteAt(blocks, first*BlockSize)
		return err
	})
	if err != nil {
		return Report{}, err
	}
	if err := file.Sync(); err != nil {
		return Report{}, err
	}
	report, err := a.outcome()
	if err != nil || size <= report.FileSize {
		return report, err
	}
	if err := file.Truncate(report.FileSize); err != nil {
		return report, err
	}
	return report, file.Sync()
}

// sizeOfFirstInput returns the file's size, if it is a regular file that could
// be the first input.
func (a *Archive) sizeOfFirstInput(file InPlaceFile) (int64, error) {
	info, err := file.Stat()
	if err != nil {
		return 0, err
	}
	if !info.Mode().IsRegular() {
		return 0, fmt.Errorf("it is not a regular file, so %w", ErrNotInPlace)
	}
	if info.Size() != a.source.firstSize() {
		return 0, fmt.Errorf("the file has %d bytes and the first input had %d, so %w", info.Size(), a.source.firstSize(), ErrNotInPlace)
	}
	return info.Size(), nil
}

// refuseInPlace returns the reason not to write to a file of this size, if there
// is one. The survey must have been made, after which it never changes.
func (a *Archive) refuseInPlace(report Report, size int64) error {
	if a.survey.foreignInFirst {
		return fmt.Errorf("the file holds blocks of another archive, so %w", ErrNotInPlace)
	}
	if a.isMostlySomethingElse(size) {
		return fmt.Errorf("the file is mostly something other than this archive, so %w", ErrNotInPlace)
	}
	if !a.hasMovedBlocks(size) {
		return nil
	}
	if report.State == BeyondRepair {
		return fmt.Errorf("the file's blocks have moved and it is beyond repair, so %w", ErrNotInPlace)
	}
	return ErrNeedsRewrite
}

// isMostlySomethingElse reports whether less than half of the file is good blocks,
// and damage does not readily explain that. It does if the file still has the
// archive's size, or if parity covers the rest, as it can in a very short archive.
func (a *Archive) isMostlySomethingElse(size int64) bool {
	own := a.survey.ownInFirst * BlockSize
	other := size - own
	if other <= own {
		return false
	}
	if own == 0 {
		return true
	}
	return size != a.shape.fileSize() && other > (a.shape.layout.Parity()+1)*BlockSize
}

// hasMovedBlocks reports whether the file has a block that is needed and is not
// at its offset, and which writing in place could therefore destroy.
func (a *Archive) hasMovedBlocks(size int64) bool {
	for e := range a.survey.table.extents(0, a.shape.layout.Total()) {
		if !e.missing && e.origin != 0 && e.offset() < size {
			return true
		}
	}
	return false
}
