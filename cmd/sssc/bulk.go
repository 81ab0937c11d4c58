package main

import (
	"os"
	"time"
)

// A pipe of 64 KiB makes two busy programs take turns. A wider one lets both
// work, but on a slow feed it would only hold stale data. So pipes are widened
// once bulkBytes have passed within bulkTime, a pace that empties one in 50 ms.
const (
	widePipe  = 1 << 20
	bulkBytes = 2 << 20
	bulkTime  = 100 * time.Millisecond
)

// A bulkWatch widens pipes when the data proves fast. A nil one does nothing.
type bulkWatch struct {
	files []*os.File // that may be pipes; empty once they are widened
	count int
	since time.Time
}

func (in *input) widenPipesForBulk(out *output) {
	in.bulk = &bulkWatch{since: time.Now()}
	if in.file != nil {
		in.bulk.files = append(in.bulk.files, in.file)
	}
	if out.file != nil && out.file.InPlace != nil {
		in.bulk.files = append(in.bulk.files, out.file.InPlace)
	}
}

func (b *bulkWatch) add(n int) {
	if b == nil || len(b.files) == 0 {
		return
	}
	b.count += n
	if b.count < bulkBytes {
		return
	}
	if time.Since(b.since) <= bulkTime {
		for _, file := range b.files {
			widenPipe(file)
		}
		b.files = nil
	}
	b.count = 0
	b.since = time.Now()
}
