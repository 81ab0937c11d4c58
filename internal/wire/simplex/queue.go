package simplex

import "sync"

const (
	// chunkSize is the step by which a queue grows.
	chunkSize = 256 << 10
	// spareChunks are kept for reuse. A backlog's others go to the collector.
	spareChunks = 8
)

// A queue holds bytes between one writer and one reader. It takes memory only
// as it fills.
type queue struct {
	mu      sync.Mutex
	changed sync.Cond

	chunks, spare [][]byte
	offset        int // of the next byte in chunks[0]
	length, limit int
	stalled       bool  // whether the writer has ever had to wait
	err           error // for the reader, after the last byte
}

func newQueue(limit int) *queue {
	q := &queue{limit: limit}
	q.changed.L = &q.mu
	return q
}

// write adds the pieces, and waits for room as it must. After end, it drops them.
func (q *queue) write(pieces ...[]byte) {
	q.mu.Lock()
	defer q.mu.Unlock()
	defer q.changed.Broadcast()
	for _, piece := range pieces {
		for len(piece) > 0 && q.err == nil {
			if q.length == q.limit {
				q.stalled = true
				q.changed.Broadcast()
				q.changed.Wait()
				continue
			}
			piece = piece[q.fill(piece[:min(len(piece), q.limit-q.length)]):]
		}
	}
}

func (q *queue) hasRoomFor(pieces [][]byte) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	room := q.limit - q.length
	for _, piece := range pieces {
		room -= len(piece)
	}
	return room >= 0
}

// fill adds as much of p as one chunk takes.
func (q *queue) fill(p []byte) int {
	if len(q.chunks) == 0 || len(q.chunks[len(q.chunks)-1]) == chunkSize {
		q.chunks = append(q.chunks, q.emptyChunk())
	}
	last := &q.chunks[len(q.chunks)-1]
	n := min(len(p), chunkSize-len(*last))
	*last = append(*last, p[:n]...)
	q.length += n
	return n
}

func (q *queue) emptyChunk() []byte {
	if len(q.spare) == 0 {
		return make([]byte, 0, chunkSize)
	}
	chunk := q.spare[len(q.spare)-1]
	q.spare = q.spare[:len(q.spare)-1]
	return chunk
}

// Read waits for a byte, and gives as many as there are.
func (q *queue) Read(p []byte) (n int, err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for q.length == 0 && q.err == nil && len(p) > 0 {
		q.changed.Wait()
	}
	if q.length == 0 {
		return 0, q.err
	}
	for n < len(p) && q.length > 0 {
		copied := copy(p[n:], q.chunks[0][q.offset:])
		n += copied
		q.offset += copied
		q.length -= copied
		if q.offset == chunkSize {
			q.dropFirstChunk()
		}
	}
	q.changed.Broadcast()
	return n, nil
}

func (q *queue) dropFirstChunk() {
	if len(q.spare) < spareChunks {
		q.spare = append(q.spare, q.chunks[0][:0])
	}
	q.chunks[0] = nil
	q.chunks = q.chunks[1:]
	q.offset = 0
}

// end has Read return err after what is queued. The first call decides.
func (q *queue) end(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.err == nil {
		q.err = err
	}
	q.changed.Broadcast()
}

// discard has Read return err at once.
func (q *queue) discard(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.chunks = nil
	q.spare = nil
	q.length = 0
	q.err = err
	q.changed.Broadcast()
}

func (q *queue) hasStalled() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.stalled
}
