package session

import "slices"

// An outputQueue holds plaintext between the wire and the plain endpoint. The
// receive window bounds it, so the wire's reader never waits for room.
type outputQueue struct {
	datagrams bool // whether each push is a chunk of its own
	chunkSize int
	chunks    []chunk
	size      int      // bytes in all chunks
	spare     [][]byte // the latest last, since it is in the cache
}

// A chunk is one write to the plain endpoint.
type chunk struct {
	data    []byte
	written int
	taken   bool // front has given it out, so it must not grow
	from    *receiveStream
	end     uint64 // the offset after data
}

func (q *outputQueue) empty() bool { return len(q.chunks) == 0 }

// push adds a copy of a stream's next bytes.
func (q *outputQueue) push(from *receiveStream, data []byte) {
	q.size += len(data)
	from.queued += len(data)
	if q.datagrams {
		from.next += uint64(len(data))
		q.chunks = append(q.chunks, chunk{data: slices.Clone(data), from: from, end: from.next})
		return
	}
	for len(data) > 0 {
		c := q.back(from)
		n := min(q.chunkSize-len(c.data), len(data))
		from.next += uint64(n)
		c.data = append(c.data, data[:n]...)
		c.end = from.next
		data = data[n:]
	}
}

// back returns a chunk with room to append to.
func (q *outputQueue) back(from *receiveStream) *chunk {
	last := len(q.chunks) - 1
	if last < 0 || q.chunks[last].taken || q.chunks[last].from != from || len(q.chunks[last].data) == q.chunkSize {
		q.chunks = append(q.chunks, chunk{from: from, data: takeSpare(&q.spare, q.chunkSize)})
		last++
	}
	return &q.chunks[last]
}

// front returns what to write next. It stays as it is until consume.
func (q *outputQueue) front() []byte {
	c := &q.chunks[0]
	c.taken = true
	return c.data[c.written:]
}

// consume removes the first n bytes of front.
func (q *outputQueue) consume(n int) {
	c := &q.chunks[0]
	c.written += n
	c.from.queued -= n
	q.size -= n
	if c.written < len(c.data) {
		return
	}
	c.from.settled = max(c.from.settled, c.end)
	c.from.settleIfDrained()
	if q.datagrams {
		q.chunks[0] = chunk{}
		q.chunks = q.chunks[1:]
		return
	}
	q.spare = append(q.spare, c.data[:0])
	q.chunks = slices.Delete(q.chunks, 0, 1)
}
