package media

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// A noCacheFile is a descriptor whose cache is off until Close. Unlike O_DIRECT,
// F_NOCACHE asks nothing of other reads, so the caller's own descriptor serves.
type noCacheFile struct{ conn syscall.RawConn }

func openUncached(conn syscall.RawConn) uncachedFile {
	file := noCacheFile{conn}
	if file.setNoCache(1) != nil {
		return nil
	}
	return file
}

func (f noCacheFile) setNoCache(value int) error {
	return f.withDescriptor(func(fd uintptr) error {
		_, err := unix.FcntlInt(fd, unix.F_NOCACHE, value)
		return err
	})
}

func (f noCacheFile) ReadAt(p []byte, offset int64) (n int, err error) {
	err = f.withDescriptor(func(fd uintptr) (err error) {
		n, err = unix.Pread(int(fd), p, offset)
		return err
	})
	return max(n, 0), err
}

func (f noCacheFile) Close() error { return f.setNoCache(0) }

func (f noCacheFile) withDescriptor(use func(fd uintptr) error) (err error) {
	if controlErr := f.conn.Control(func(fd uintptr) { err = use(fd) }); controlErr != nil {
		return controlErr
	}
	return err
}

// The requests DKIOCGETBLOCKSIZE and DKIOCGETBLOCKCOUNT of <sys/disk.h>.
const (
	getBlockSize  = 0x40046418
	getBlockCount = 0x40086419
)

// rawDiskSize asks the driver, since a seek to the end of a disk gives 0 here.
// It fails for a device that is no disk.
func rawDiskSize(fd uintptr) (int64, error) {
	blockSize, err := unix.IoctlGetInt(int(fd), getBlockSize)
	if err != nil {
		return 0, err
	}
	blocks, err := unix.IoctlGetInt(int(fd), getBlockCount)
	return int64(blockSize) * int64(blocks), err
}
