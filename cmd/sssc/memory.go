package main

import (
	"math"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// heapLimit keeps a stream with parity within its 200 MiB. Most of that is tables
	// and buffers that stay, and Go would let garbage grow as large again.
	heapLimit = 150 << 20

	// garbageRoom is the least that garbage may take before it is collected. A long span
	// needs more than heapLimit by itself. With no room above that, the collector would
	// run without a pause, and take the CPU from a sender that has a pace to keep.
	garbageRoom = 8 << 20
)

func limitHeap() {
	if debug.SetMemoryLimit(-1) == math.MaxInt64 { // the user has set none
		fitHeapLimit(struct{}{})
	}
}

// fitHeapLimit sets the limit, and runs again after each collection. Its argument
// is only there because a cleanup must take one.
func fitHeapLimit(struct{}) {
	debug.SetMemoryLimit(max(heapLimit, neededMemory()+garbageRoom))
	// The next collection finds this object unreachable. It holds a pointer, since
	// Go would pack a small one without any into a block with others.
	runtime.AddCleanup(new(*byte), fitHeapLimit, struct{}{})
}

// neededMemory returns what counts against the limit and cannot be freed: the heap that
// was live at the last collection, and the runtime's own memory.
func neededMemory() int64 {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	live := int64(samples[0].Value.Uint64())
	overhead := int64(samples[1].Value.Uint64())
	for _, heap := range samples[2:] {
		overhead -= int64(heap.Value.Uint64())
	}
	// The collector aims 3% below the limit.
	return live + live/32 + overhead
}
