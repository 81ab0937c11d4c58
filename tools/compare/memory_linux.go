package main

import (
	"os"
	"syscall"
)

// peakMemory returns the most bytes that a process had in memory.
func peakMemory(state *os.ProcessState) int64 {
	return int64(state.SysUsage().(*syscall.Rusage).Maxrss) << 10
}
