package media

import (
	"io"
	"sync"
	"syscall"
)

// rawReadSize is the most that a rawDisk reads at once.
const rawReadSize = 256 << 10

// A rawDisk makes a File of a disk that does not know its size, and that fails
// any read which is not of whole sectors.
type rawDisk struct {
	*io.SectionReader
	syscall.Conn
}

func newRawDisk(file systemFile, size int64) *rawDisk {
	sectors := &wholeSectors{file: file, size: size, buffer: alignedBuffer(rawReadSize)}
	return &rawDisk{io.NewSectionReader(sectors, 0, size), file}
}

// wholeSectors widens each read to the blocks around it.
type wholeSectors struct {
	file io.ReaderAt
	size int64

	mu     sync.Mutex
	buffer []byte
}

func (w *wholeSectors) ReadAt(p []byte, offset int64) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for n := 0; n < len(p); {
		at := offset + int64(n)
		within := int(at % physicalBlockSize)
		start := at - int64(within)
		blocks := (within + len(p) - n + physicalBlockSize - 1) / physicalBlockSize
		length := min(int64(blocks)*physicalBlockSize, rawReadSize, w.size-start)
		got, err := w.file.ReadAt(w.buffer[:length], start)
		n += copy(p[n:], w.buffer[min(within, got):got])
		if err != nil && n < len(p) {
			return n, err
		}
	}
	return len(p), nil
}
