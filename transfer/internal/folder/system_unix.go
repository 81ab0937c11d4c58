//go:build linux || darwin || freebsd

package folder

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// isLockedElsewhere tries to lock a file. A file system without locks stops nobody.
func isLockedElsewhere(file *os.File) bool {
	return errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

// freeSpace returns the bytes that an ordinary user may still write on a file's disk.
func freeSpace(file *os.File) (int64, error) {
	var disk unix.Statfs_t
	if err := unix.Fstatfs(int(file.Fd()), &disk); err != nil {
		return 0, err
	}
	if disk.Blocks == 0 {
		// Some network and FUSE file systems give zeros for everything.
		return 0, errors.ErrUnsupported
	}
	return int64(disk.Bavail) * int64(disk.Bsize), nil
}

// syncFolder makes a folder's new names survive a loss of power.
func syncFolder(root *os.Root, name string) error {
	dir, err := root.Open(name)
	if err != nil {
		return err
	}
	defer dir.Close()
	err = dir.Sync()
	if errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}
