package mux

import "sync"

const chunkSize = 4 << 10

var spareChunks = sync.Pool{New: func() any { return new([chunkSize]byte) }}

// A queue holds bytes in small chunks. Unlike a bytes.Buffer it takes hardly more memory than
// it holds, and gives that back as it empties, which matters with hundreds of connections.
type queue struct {
	chunks []*[chunkSize]byte
	start  int // of the first byte, in the first chunk
	length int
}

func (q *queue) write(p []byte) {
	for len(p) > 0 {
		end := q.start + q.length
		if end == len(q.chunks)*chunkSize {
			q.chunks = append(q.chunks, spareChunks.Get().(*[chunkSize]byte))
		}
		n := copy(q.chunks[end/chunkSize][end%chunkSize:], p)
		q.length += n
		p = p[n:]
	}
}

func (q *queue) read(p []byte) (n int) {
	for n < len(p) && q.length > 0 {
		copied := copy(p[n:], q.chunks[0][q.start:min(q.start+q.length, chunkSize)])
		n += copied
		q.start += copied
		q.length -= copied
		if q.start == chunkSize || q.length == 0 {
			spareChunks.Put(q.chunks[0])
			q.chunks[0] = nil
			q.chunks = q.chunks[1:]
			q.start = 0
		}
	}
	return n
}

// truncate keeps the first n bytes.
func (q *queue) truncate(n int) {
	if n == 0 {
		*q = queue{}
		return
	}
	q.length = n
	used := (q.start + n + chunkSize - 1) / chunkSize
	clear(q.chunks[used:])
	q.chunks = q.chunks[:used]
}
