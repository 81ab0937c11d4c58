package link

import (
	"slices"
	"sync"
)

// A queue holds plaintext between the wire and the plain endpoint. The window
// that the peer is given bounds it, so the wire's reader never waits for room.
type queue struct {
	ready     sync.Cond // wakes deliver
	datagrams bool      // whether each push is a chunk of its own
	chunkSize int
	chunks    []chunk
	size      int      // bytes in all chunks
	spare     [][]byte // the latest last, since it is in the cache
}

// A chunk is one Send.
type chunk struct {
	data    []byte
	written int
	taken   bool // front has given it out, so it must not grow
	spoiled bool // the connection that it was for is gone
	from    *peer
	end     uint64 // the offset after data
}

func (q *queue) empty() bool { return len(q.chunks) == 0 }

// spoil marks all that is queued as meant for no later connection.
func (q *queue) spoil() {
	for i := range q.chunks {
		q.chunks[i].spoiled = true
	}
}

func (q *queue) frontIsSpoiled() bool { return !q.empty() && q.chunks[0].spoiled }

// push adds a copy of the peer's next bytes.
func (q *queue) push(from *peer, data []byte) {
	q.size += len(data)
	from.queued += len(data)
	for more := q.datagrams || len(data) > 0; more; more = len(data) > 0 {
		c, room := q.back(from)
		n := min(room, len(data))
		from.next += uint64(n)
		c.data, c.end, data = append(c.data, data[:n]...), from.next, data[n:]
	}
}

// back returns the chunk to append to, and how much it takes.
func (q *queue) back(from *peer) (*chunk, int) {
	if q.datagrams {
		q.chunks = append(q.chunks, chunk{from: from})
		return &q.chunks[len(q.chunks)-1], maxPlainDatagram
	}
	last := len(q.chunks) - 1
	if last < 0 || q.chunks[last].taken || q.chunks[last].from != from || len(q.chunks[last].data) == q.chunkSize {
		q.chunks = append(q.chunks, chunk{from: from, data: q.newBuffer()})
		last++
	}
	return &q.chunks[last], q.chunkSize - len(q.chunks[last].data)
}

func (q *queue) newBuffer() []byte {
	if n := len(q.spare); n > 0 {
		buffer := q.spare[n-1]
		q.spare = q.spare[:n-1]
		return buffer
	}
	return make([]byte, 0, q.chunkSize)
}

// front returns what to write next. It stays valid without the mutex.
func (q *queue) front() []byte {
	c := &q.chunks[0]
	c.taken = true
	return c.data[c.written:]
}

// consume removes the first n bytes of front.
func (q *queue) consume(n int) {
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
