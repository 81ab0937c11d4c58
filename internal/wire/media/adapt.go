package media

import (
	"bufio"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// maxTapeBlock is more than a stream's writer ever writes at once, which is a
// little over 1 MiB, or half as much again as text.
const maxTapeBlock = 2 << 20

// A systemFile is the part of an *os.File that reading a device takes.
type systemFile interface {
	io.Reader
	io.ReaderAt
	syscall.Conn
	Stat() (fs.FileInfo, error)
}

// Adapt returns a reader of a file that takes reads of any size. It is AdaptDisk, and
// also gives a tape the large reads that it needs.
func Adapt(file *os.File) io.Reader { return adaptTape(AdaptDisk(file)) }

// AdaptDisk returns most files as they are. For a raw disk of macOS or Windows it
// returns a File, for which IsStored holds.
func AdaptDisk(file *os.File) io.Reader { return adaptDisk(file, rawDiskSize) }

func adaptDisk(file systemFile, diskSize func(fd uintptr) (int64, error)) io.Reader {
	// Stat fails on a disk of Windows, so a file without a description may be one.
	if info, err := file.Stat(); err == nil && info.Mode()&fs.ModeDevice == 0 {
		return file
	}
	if size := sizeOfDisk(file, diskSize); size > 0 {
		return newRawDisk(file, size)
	}
	return file
}

// adaptTape takes any character device for a tape, since a large read does no harm to
// a serial line either. A tape gives one block for each read, and fails a read that
// has no room for all of it.
func adaptTape(r io.Reader) io.Reader {
	file, ok := r.(systemFile)
	if !ok {
		return r
	}
	if info, err := file.Stat(); err != nil || info.Mode()&fs.ModeCharDevice == 0 {
		return r
	}
	return tape{bufio.NewReaderSize(r, maxTapeBlock)}
}

// sizeOfDisk returns 0 for a file that is no raw disk.
func sizeOfDisk(file syscall.Conn, diskSize func(fd uintptr) (int64, error)) int64 {
	conn, err := file.SyscallConn()
	if err != nil {
		return 0
	}
	var size int64
	conn.Control(func(fd uintptr) {
		if found, err := diskSize(fd); err == nil {
			size = found
		}
	})
	return size
}

// A tape hides all but Read, since the buffer's WriteTo would go round the buffer.
type tape struct{ io.Reader }
