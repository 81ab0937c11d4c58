package media

import (
	"encoding/binary"
	"os"
	"syscall"

	"golang.org/x/sys/windows"
)

var reOpenFile = windows.NewLazySystemDLL("kernel32.dll").NewProc("ReOpenFile")

// openUncached opens the file a second time, since only that can turn buffering off.
func openUncached(conn syscall.RawConn) uncachedFile {
	const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE
	var uncached uncachedFile
	conn.Control(func(handle uintptr) {
		second, _, _ := reOpenFile.Call(handle, windows.GENERIC_READ, shareAll, windows.FILE_FLAG_NO_BUFFERING)
		if windows.Handle(second) != windows.InvalidHandle {
			uncached = os.NewFile(second, "the input")
		}
	})
	return uncached
}

// getLengthInfo is IOCTL_DISK_GET_LENGTH_INFO of winioctl.h.
const getLengthInfo = 0x7405c

// rawDiskSize asks the driver, since neither Stat nor a seek works on
// \\.\PhysicalDrive1. It fails for a handle that is no disk or volume.
func rawDiskSize(handle uintptr) (int64, error) {
	// On a pipe, the request would wait for any read that is under way.
	if kind, _ := windows.GetFileType(windows.Handle(handle)); kind != windows.FILE_TYPE_DISK {
		return 0, windows.ERROR_INVALID_FUNCTION
	}
	var length [8]byte
	var returned uint32
	err := windows.DeviceIoControl(windows.Handle(handle), getLengthInfo, nil, 0, &length[0], uint32(len(length)), &returned, nil)
	return int64(binary.LittleEndian.Uint64(length[:])), err
}
