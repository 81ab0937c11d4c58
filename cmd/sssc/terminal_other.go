//go:build !(linux || darwin || dragonfly || freebsd || netbsd || openbsd)

package main

import "os"

// isRaw is never true here. On Windows a serial port is no terminal to begin with.
func isRaw(*os.File) bool { return false }

func isBackgroundJob() bool { return false }
