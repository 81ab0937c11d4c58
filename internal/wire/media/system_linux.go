package media

import (
	"errors"
	"fmt"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// openUncached opens the file a second time, since O_DIRECT on the caller's own
// descriptor would fail every other read of it that is not aligned.
func openUncached(conn syscall.RawConn) uncachedFile {
	var uncached uncachedFile
	conn.Control(func(fd uintptr) {
		file, err := os.OpenFile(fmt.Sprintf("/proc/self/fd/%d", fd), os.O_RDONLY|unix.O_DIRECT, 0)
		if err == nil {
			uncached = file
			return
		}
		// The next best is a cache that holds single pages. Dropping what it has
		// gets rid of the large folio, and random access keeps it from making another.
		unix.Fadvise(int(fd), 0, 0, unix.FADV_DONTNEED)
		unix.Fadvise(int(fd), 0, 0, unix.FADV_RANDOM)
	})
	return uncached
}

// rawDiskSize fails, since a disk on Linux is a block device that can be read like a file.
func rawDiskSize(uintptr) (int64, error) { return 0, errors.ErrUnsupported }
