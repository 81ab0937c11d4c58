//go:build linux || darwin || dragonfly || freebsd || netbsd || openbsd

package main

import (
	"os"
	"os/signal"

	"golang.org/x/sys/unix"
)

const (
	keyboardPath = "/dev/tty"
	screenPath   = "/dev/tty"
)

// hideTyping turns echo off until restore is called.
func hideTyping(keyboard *os.File) (restore func(), err error) {
	fd := int(keyboard.Fd())
	before, err := unix.IoctlGetTermios(fd, getTermios)
	if err != nil {
		return nil, err
	}
	hidden := *before
	hidden.Lflag = hidden.Lflag&^(unix.ECHO|unix.ECHONL) | unix.ICANON | unix.ISIG
	hidden.Iflag |= unix.ICRNL
	if err := unix.IoctlSetTermios(fd, setTermios, &hidden); err != nil {
		return nil, err
	}

	// A shell turns echo on at Ctrl-Z, and leaves it on after fg.
	resumed := make(chan os.Signal, 1)
	signal.Notify(resumed, unix.SIGCONT)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for range resumed {
			unix.IoctlSetTermios(fd, setTermios, &hidden)
		}
	}()
	return func() {
		signal.Stop(resumed)
		close(resumed)
		<-done
		unix.IoctlSetTermios(fd, setTermios, before)
	}, nil
}
