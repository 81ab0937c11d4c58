//go:build !linux

package main

import "os"

// widenPipe does nothing, since only Linux lets a program choose a pipe's size.
func widenPipe(*os.File) {}
