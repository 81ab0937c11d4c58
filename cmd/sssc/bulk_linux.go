package main

import (
	"os"

	"golang.org/x/sys/unix"
)

// widenPipe does nothing if the file is no pipe, or the system refuses.
func widenPipe(file *os.File) {
	conn, err := file.SyscallConn()
	if err != nil {
		return
	}
	conn.Control(func(fd uintptr) {
		if size, err := unix.FcntlInt(fd, unix.F_GETPIPE_SZ, 0); err == nil && size < widePipe {
			unix.FcntlInt(fd, unix.F_SETPIPE_SZ, widePipe)
		}
	})
}
