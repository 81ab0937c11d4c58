//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd || windows)

package main

import (
	"errors"
	"os"
)

const (
	keyboardPath = "/dev/tty"
	screenPath   = "/dev/tty"
)

// hideTyping fails here, so a passphrase has to come from a file.
func hideTyping(*os.File) (restore func(), err error) { return nil, errors.ErrUnsupported }
