package archive

import (
	"fmt"

	"github.com/sssc/sssc/internal/interleave"
	"github.com/sssc/sssc/internal/parallel"
)

// bandMemory is the memory for columns, which decides how often a disk must
// seek: a band of this size is read in pieces of about 256 KiB. The collector
// lets the heap grow to twice what is in use, which must stay under 200 MiB.
const bandMemory = 64 << 20

// writeParity reads an archive's data blocks back, and writes its parity blocks.
func writeParity(file File, s shape) error {
	layout := s.layout
	band, err := interleave.NewBand(layout, payloadSize, BlockSize, bandMemory)
	if err != nil {
		return err
	}
	piece := payloadsOf(band)
	for first := int64(0); first < layout.Columns; first += band.MaxWidth() {
		band.Move(first, layout.Columns)
		if err := readBack(file, s, band); err != nil {
			return err
		}
		err := band.EachColumn(func(coder *interleave.Coder, column int64) error {
			if err := coder.Encode(column, piece); err != nil {
				return err
			}
			for index := range layout.Pieces(column) {
				if index >= layout.Data {
					s.header(index).seal(band.Cell(index))
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
		for index, blocks := range band.Rows(layout.Data, layout.Total()) {
			if _, err := file.WriteAt(blocks, index*BlockSize); err != nil {
				return err
			}
		}
	}
	return nil
}

// readBack fills a band with data blocks. It checks them, on other cores while
// it reads, because parity made from a block that the disk has already spoiled
// would spoil every later repair of that column.
func readBack(file File, s shape, band *interleave.Band) error {
	checks := newRowChecks()
	defer checks.finish()
	for index, blocks := range band.Rows(0, s.layout.Data) {
		if err := readFull(file, blocks, index*BlockSize); err != nil {
			return fmt.Errorf("reading the archive back: %w", err)
		}
		checks.add(s, index, blocks)
	}
	if bad := checks.finish(); len(bad) > 0 {
		return fmt.Errorf("the archive's block at byte %d does not read back as it was written", bad[0]*BlockSize)
	}
	return nil
}

func payloadsOf(band *interleave.Band) func(index int64) []byte {
	return func(index int64) []byte { return payload(band.Cell(index)) }
}

// rowChecks checks blocks on other cores, while its owner reads the next ones.
type rowChecks struct {
	queue *parallel.Queue[*rowCheck]
	bad   []int64
}

// A rowCheck checks that consecutive blocks, which were good before, still are.
type rowCheck struct {
	shape  shape
	first  int64
	blocks []byte
	bad    []int64
}

func (c *rowCheck) Run() {
	for index, block := range eachBlock(c.first, c.blocks) {
		if !c.shape.header(index).stillMatches(block) {
			c.bad = append(c.bad, index)
		}
	}
}

func newRowChecks() *rowChecks {
	const depth = 16
	return &rowChecks{queue: parallel.NewQueue[*rowCheck](depth)}
}

func (r *rowChecks) add(s shape, first int64, blocks []byte) {
	if r.queue.Room() == 0 {
		r.bad = append(r.bad, r.queue.Pop().bad...)
	}
	r.queue.Push(&rowCheck{shape: s, first: first, blocks: blocks})
}

// finish waits for all checks, and returns the indexes of the blocks that
// failed, in the order in which they were added.
func (r *rowChecks) finish() []int64 {
	for r.queue.Len() > 0 {
		r.bad = append(r.bad, r.queue.Pop().bad...)
	}
	return r.bad
}
