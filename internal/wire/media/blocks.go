package media

import (
	"io"
	"syscall"
	"unsafe"
)

const (
	// sectorSize is the smallest part of any disk that can fail.
	sectorSize = 512

	// physicalBlockSize is what today's disks read at once, and lose at once. It is
	// also an alignment that every system accepts for a read without its cache.
	physicalBlockSize = 4096
)

// A device is what lies under a Disk.
type device struct {
	section io.ReaderAt
	file    syscall.Conn // nil if the data is in no file of the system's
	base    int64        // where the section begins in the file
}

// deviceUnder looks through any number of sections for the system's file. A
// wrapper of another type lets it be found by having the method SyscallConn.
func deviceUnder(section *io.SectionReader) device {
	d := device{section: section}
	var outer io.ReaderAt = section
	for {
		inner, isSection := outer.(*io.SectionReader)
		if !isSection {
			break
		}
		var start int64
		outer, start, _ = inner.Outer()
		d.base += start
	}
	if file, ok := outer.(syscall.Conn); ok {
		if _, err := file.SyscallConn(); err == nil {
			d.file = file
		}
	}
	return d
}

func (d device) blockSize() int64 {
	if d.file == nil {
		return sectorSize
	}
	return physicalBlockSize
}

// An uncachedFile reads whole, aligned blocks straight from the disk.
type uncachedFile interface {
	io.ReaderAt
	io.Closer
}

// A blockReader reads single blocks of a device, without the system's cache if it can.
type blockReader struct {
	device
	uncached uncachedFile // or nil
	block    []byte
}

func (d device) open() *blockReader {
	r := &blockReader{device: d}
	if d.file == nil {
		return r
	}
	if conn, err := d.file.SyscallConn(); err == nil {
		r.uncached = openUncached(conn)
		r.block = alignedBuffer(physicalBlockSize)
	}
	return r
}

// read fills part, which lies within one block, from an offset of the section.
func (r *blockReader) read(part []byte, offset int64) error {
	if r.uncached != nil {
		within := int((r.base + offset) % physicalBlockSize)
		n, err := r.uncached.ReadAt(r.block, r.base+offset-int64(within))
		if n >= within+len(part) {
			copy(part, r.block[within:])
			return nil
		}
		if IsUnreadable(err) {
			return err
		}
		// Some file systems open a file for such reads, and then refuse them.
	}
	n, err := r.section.ReadAt(part, offset)
	if n == len(part) {
		return nil
	}
	return err
}

func (r *blockReader) close() {
	if r.uncached != nil {
		r.uncached.Close()
	}
}

// alignedBuffer returns memory that begins at a multiple of physicalBlockSize, as
// a read that goes straight to a disk requires.
func alignedBuffer(size int) []byte {
	room := make([]byte, size+physicalBlockSize)
	skip := int(-uintptr(unsafe.Pointer(unsafe.SliceData(room))) % physicalBlockSize)
	return room[skip : skip+size]
}
