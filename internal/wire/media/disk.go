package media

import (
	"io"
	"sync"

	"github.com/sssc/sssc/internal/stream/reorder"
)

// folioSize is the largest unit of Linux's page cache. One bad sector fails every
// ordinary read of the unit that holds it, and each such read tries the sector again.
const folioSize = 2 << 20

// A Disk is stored data of a known size, which may have bad sectors. Those read
// as zeros, so that all other bytes keep their offsets.
//
// A failed read is slow and wears a dying disk. So after an error the Disk reads
// the stretch around it one block at a time and without the system's cache, and it
// never tries a bad block twice. It is safe for concurrent use.
type Disk struct {
	section  *io.SectionReader
	tolerant bool
	device   device

	mu      sync.Mutex
	suspect reorder.Set // the stretches in which a read has failed
	bad     reorder.Set // the blocks that have failed on their own
}

// NewDisk returns a Disk that has read nothing yet. Unless it is told to skip
// unreadable sectors, it fails at them as the section does.
func NewDisk(section *io.SectionReader, skipUnreadable bool) *Disk {
	return &Disk{section: section, tolerant: skipUnreadable, device: deviceUnder(section)}
}

// Size returns the length of the data.
func (d *Disk) Size() int64 { return d.section.Size() }

// View returns the data, and notes in log each bad block that a read of it
// touches. The log may be nil.
func (d *Disk) View(log *Log) *io.SectionReader {
	return io.NewSectionReader(view{d, log}, 0, d.Size())
}

type view struct {
	disk *Disk
	log  *Log
}

func (v view) ReadAt(p []byte, offset int64) (int, error) {
	n := 0
	for n < len(p) {
		got, err := v.readStretch(p[n:], offset+int64(n))
		n += got
		if err != nil {
			return n, err
		}
	}
	return n, nil
}

// readStretch reads as far as the disk is all suspect, or all trusted.
func (v view) readStretch(p []byte, offset int64) (int, error) {
	length, isSuspect := v.disk.stretchAt(offset, len(p))
	if isSuspect {
		return v.readBlocks(p[:length], offset)
	}
	n, err := v.disk.section.ReadAt(p[:length], offset)
	if v.disk.forgives(err, offset+int64(n)) {
		return n, nil
	}
	return n, err
}

// stretchAt reports whether the byte at an offset is suspect, and how many bytes
// from there, up to a limit, are the same in that.
func (d *Disk) stretchAt(offset int64, limit int) (length int, isSuspect bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	wanted := rangeOf(offset, int64(limit))
	for trusted := range d.suspect.Missing(wanted) {
		if trusted.From == wanted.From {
			return int(trusted.Len()), false
		}
		return int(trusted.From - wanted.From), true
	}
	return limit, limit > 0
}

// forgives reports whether a read that failed at an offset may go on, block by
// block. If so, the offset is suspect from now on.
func (d *Disk) forgives(err error, offset int64) bool {
	if !d.tolerant || !IsUnreadable(err) || offset >= d.Size() {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.suspect.Add(d.unitAround(offset, folioSize))
	return true
}

// unitAround returns the block or folio that holds a byte. Those are aligned in
// the file, of which the Disk may be only a part.
func (d *Disk) unitAround(offset, unitSize int64) reorder.Range {
	start := offset - (d.device.base+offset)%unitSize
	return reorder.Range{From: uint64(max(start, 0)), To: uint64(min(start+unitSize, d.Size()))}
}

func (v view) readBlocks(p []byte, offset int64) (int, error) {
	blocks := v.disk.device.open()
	defer blocks.close()
	for n := 0; n < len(p); {
		at := offset + int64(n)
		block := v.disk.unitAround(at, v.disk.device.blockSize())
		part := p[n:][:min(len(p)-n, int(int64(block.To)-at))]
		if err := v.readInBlock(blocks, block, part, at); err != nil {
			return n, err
		}
		n += len(part)
	}
	return len(p), nil
}

func (v view) readInBlock(blocks *blockReader, block reorder.Range, part []byte, offset int64) error {
	if !v.disk.isBad(block) {
		err := blocks.read(part, offset)
		if !IsUnreadable(err) {
			return err
		}
		v.disk.markBad(block)
	}
	clear(part)
	v.log.add(block)
	return nil
}

func (d *Disk) isBad(block reorder.Range) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.bad.Has(block)
}

func (d *Disk) markBad(block reorder.Range) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.bad.Add(block)
}

func rangeOf(offset, length int64) reorder.Range {
	return reorder.Range{From: uint64(offset), To: uint64(offset + length)}
}
