//go:build linux || darwin || dragonfly || freebsd || netbsd || openbsd

package main

import (
	"os"

	"golang.org/x/sys/unix"
)

// isRaw reports whether a terminal neither edits lines nor translates output.
func isRaw(terminal *os.File) (raw bool) {
	if conn, err := terminal.SyscallConn(); err == nil {
		conn.Control(func(fd uintptr) {
			mode, err := unix.IoctlGetTermios(int(fd), getTermios)
			raw = err == nil && mode.Oflag&unix.OPOST == 0 && mode.Lflag&unix.ICANON == 0
		})
	}
	return raw
}

// isBackgroundJob reports whether another job has the terminal of standard error.
func isBackgroundJob() bool {
	foreground, err := unix.IoctlGetInt(unix.Stderr, unix.TIOCGPGRP)
	own, _ := unix.Getpgid(0)
	return err == nil && foreground != own
}
