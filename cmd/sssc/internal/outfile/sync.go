package outfile

import (
	"errors"
	"io/fs"
	"os"
	"runtime"
	"syscall"
)

// fsync is a variable so that tests can play a file system that fails.
var fsync = (*os.File).Sync

// Sync waits until a file's data is on the disk. A file system that has no such
// call, as with some network and FUSE mounts, is no failure: the data is as safe
// there as it can be.
func Sync(file *os.File) error {
	err := fsync(file)
	for _, refusal := range []error{errors.ErrUnsupported, syscall.EINVAL, syscall.ENOTTY} {
		if errors.Is(err, refusal) {
			return nil
		}
	}
	return err
}

// syncFolder makes a new name in a folder outlast a power cut.
func syncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a folder.
	}
	folder, err := os.Open(path)
	if err == nil {
		defer folder.Close()
		err = Sync(folder)
	}
	// Neither of these is a failure. A folder may allow writing but not reading, and so
	// cannot be opened. And some systems sync only what is open for writing.
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EBADF) {
		return nil
	}
	return err
}
