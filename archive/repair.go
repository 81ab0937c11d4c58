package archive

import (
	"errors"
	"math"
	"slices"

	"github.com/sssc/sssc/internal/interleave"
)

// failedColumn stands in place of the count of a column's losses, once it is
// known to hold a wrong block. It is more than any column has parity.
const failedColumn = math.MaxUint8

// A repair is the state of an archive's columns, and the blocks rebuilt in them.
//
// The stream is read by rows and rebuilt by columns. So all damaged columns are
// rebuilt in one pass over the inputs, and the results are kept.
type repair struct {
	source *joined
	shape  shape
	table  table

	// fragment says that so little of the archive is there that its columns are
	// not even counted, since only its unproven length says how many there are.
	fragment bool

	losses []uint8 // missing blocks by column; nil if none is, or in a fragment

	tried   bool    // whether the damaged columns have been rebuilt
	kept    *spool  // the rebuilt blocks in order, if they were kept
	ranking ranking // gives their places in kept

	// A block that was good in the scan may fail when it is read again.
	rescued  bool             // whether such a block has been rebuilt
	vanished bool             // whether one could not be
	narrow   *interleave.Band // for rebuilding them
}

func newRepair(source *joined, s shape, found *survey) *repair {
	r := &repair{source: source, shape: s, table: found.table}
	total := s.layout.Total()
	r.fragment = s.truncated || s.layout.Data/fragmentRatio > found.good
	if r.fragment || found.good == total {
		return r
	}
	r.losses = make([]uint8, s.layout.Columns)
	for e := range r.table.extents(0, total) {
		if !e.missing {
			continue
		}
		for index := e.first; index < e.end; index++ {
			column := s.layout.Column(index)
			r.losses[column] = min(r.losses[column]+1, failedColumn-1)
		}
	}
	return r
}

// spare returns how many more blocks a column can lose. It is negative if the
// column cannot be rebuilt.
func (r *repair) spare(column int64) int {
	if r.fragment {
		return -1
	}
	if r.losses == nil {
		return r.shape.layout.ParityRows
	}
	return r.shape.layout.ParityRows - int(r.losses[column])
}

// restores reports whether a missing block can be rebuilt.
func (r *repair) restores(index int64) bool {
	return r.spare(r.shape.layout.Column(index)) >= 0
}

// needsWork reports whether a column has lost blocks, and can be rebuilt.
func (r *repair) needsWork(column int64) bool {
	return r.losses[column] > 0 && r.spare(column) >= 0
}

// fail marks a column as holding a wrong block, so that nothing rebuilt in it is used.
func (r *repair) fail(column int64) {
	if r.losses == nil {
		r.losses = make([]uint8, r.shape.layout.Columns)
	}
	r.losses[column] = failedColumn
}

// rebuild rebuilds every column that needs it, unless that has been done. With
// keep, it stores the results.
func (r *repair) rebuild(keep bool, tempDir string) error {
	if r.kept != nil || r.tried && !keep {
		return nil
	}
	var kept *spool
	if keep {
		kept = &spool{dir: tempDir}
		r.ranking = newRanking(r.table)
	}
	if err := r.rebuildBands(kept); err != nil {
		if keep {
			err = errors.Join(err, kept.Close())
		}
		return err
	}
	r.tried = true
	r.kept = kept
	return nil
}

// rebuildBands works through the columns, as many at once as memory allows. It
// stores the rebuilt blocks in kept, unless that is nil.
func (r *repair) rebuildBands(kept *spool) error {
	end := int64(len(r.losses))
	for end > 0 && !r.needsWork(end-1) {
		end--
	}
	var band *interleave.Band
	for first := int64(0); first < end; first++ {
		if !r.needsWork(first) {
			continue
		}
		if band == nil {
			var err error
			band, err = r.newBand(end - first)
			if err != nil {
				return err
			}
		}
		last := min(first+band.MaxWidth(), end) - 1
		for !r.needsWork(last) {
			last--
		}
		band.Move(first, last+1)
		if err := r.rebuildBand(band); err != nil {
			return err
		}
		if kept != nil {
			if err := r.store(band, kept); err != nil {
				return err
			}
		}
		first = last
	}
	return nil
}

// newBand returns a band of at most so many columns. It shares its memory with
// its coders, the spool, and the table, which is large if the damage is scattered.
func (r *repair) newBand(columns int64) (*interleave.Band, error) {
	const bytesPerRun = 32 // with its entry in the ranking
	layout := r.shape.layout
	wanted := columns * int64(layout.DataRows+layout.ParityRows) * BlockSize
	others := interleave.RebuildMemory() + spoolMemory + bytesPerRun*int64(cap(r.table))
	allowed := max(bandMemory-others, bandMemory/4)
	return interleave.NewBand(layout, payloadSize, BlockSize, int(min(wanted, allowed)))
}

func (r *repair) rebuildBand(band *interleave.Band) error {
	missing, err := r.fill(band)
	if err != nil {
		return err
	}
	return band.EachColumn(func(coder *interleave.Coder, column int64) error {
		if !r.needsWork(column) {
			return nil
		}
		ok, err := r.rebuildColumn(band, coder, column, missing)
		if err == nil && !ok {
			r.fail(column)
		}
		return err
	})
}

// fill reads a band's good blocks, in rising order. It returns the indexes of
// the others, sorted. They include any block that has gone bad since the scan.
func (r *repair) fill(band *interleave.Band) ([]int64, error) {
	checks := newRowChecks()
	defer checks.finish()
	var missing []int64
	for first, row := range band.Rows(0, r.shape.layout.Total()) {
		for e := range r.table.extents(first, first+int64(len(row)/BlockSize)) {
			if e.missing {
				for index := e.first; index < e.end; index++ {
					missing = append(missing, index)
				}
				continue
			}
			blocks := blocksAt(row, e.first-first, e.count())
			if err := r.source.read(blocks, e.offset()); err != nil {
				return nil, err
			}
			checks.add(r.shape, e.first, blocks)
		}
	}
	missing = append(missing, checks.finish()...)
	slices.Sort(missing)
	return missing, nil
}

// rebuildColumn turns a column's missing cells into good blocks, and reports
// whether that could be done and has passed the checks.
func (r *repair) rebuildColumn(band *interleave.Band, coder *interleave.Coder, column int64, missing []int64) (bool, error) {
	isMissing := func(index int64) bool {
		_, found := slices.BinarySearch(missing, index)
		return found
	}
	err := coder.Rebuild(column, payloadsOf(band), isMissing)
	if errors.Is(err, interleave.ErrTooFew) || errors.Is(err, interleave.ErrInconsistent) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	for index := range r.shape.layout.Pieces(column) {
		if !isMissing(index) {
			continue
		}
		h := r.shape.header(index)
		if !h.paddedWithZeros(band.Cell(index)) {
			return false, nil
		}
		h.seal(band.Cell(index))
	}
	return true, nil
}

// store keeps the blocks that were rebuilt in a band.
func (r *repair) store(band *interleave.Band, kept *spool) error {
	for first, row := range band.Rows(0, r.shape.layout.Total()) {
		for part := range r.stretches(first, first+int64(len(row)/BlockSize)) {
			if part.fate != rebuilt {
				continue
			}
			blocks := blocksAt(row, part.first-first, part.count())
			if _, err := kept.WriteAt(blocks, r.ranking.missingBefore(part.first)*BlockSize); err != nil {
				return err
			}
		}
	}
	return nil
}

// load fills blocks with consecutive rebuilt blocks.
func (r *repair) load(first int64, blocks []byte) error {
	return readFull(r.kept, blocks, r.ranking.missingBefore(first)*BlockSize)
}

// rescue rebuilds a block that has gone bad since the scan, as those of a dying
// disk do, and reports whether it could. The result is not kept.
func (r *repair) rescue(index int64, block []byte) (bool, error) {
	column := r.shape.layout.Column(index)
	if r.spare(column) < 1 {
		return false, nil
	}
	if r.narrow == nil {
		band, err := r.newBand(1)
		if err != nil {
			return false, err
		}
		r.narrow = band
	}
	r.narrow.Move(column, column+1)
	missing, err := r.fill(r.narrow)
	if err != nil {
		return false, err
	}
	var ok bool
	err = r.narrow.EachColumn(func(coder *interleave.Coder, column int64) error {
		var err error
		ok, err = r.rebuildColumn(r.narrow, coder, column, missing)
		return err
	})
	copy(block, r.narrow.Cell(index))
	return ok, err
}

func (r *repair) close() error {
	if r.kept == nil {
		return nil
	}
	return r.kept.Close()
}
