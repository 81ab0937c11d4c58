package main

import (
	"math"
	"runtime/debug"
)

// heapLimit keeps a stream with parity within its 200 MiB. Most of that is tables
// and buffers that stay, and Go would let garbage grow as large again. A longer
// span may pass the limit, which only has garbage collected sooner.
const heapLimit = 150 << 20

func limitHeap() {
	if debug.SetMemoryLimit(-1) == math.MaxInt64 { // the user has set none
		debug.SetMemoryLimit(heapLimit)
	}
}
