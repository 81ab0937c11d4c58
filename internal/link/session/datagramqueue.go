package session

import (
	"bytes"
	"time"
)

// The most that a datagramQueue holds.
const (
	maxQueuedBytes     = 256 << 10
	maxQueuedDatagrams = 4096
)

// A datagramQueue holds the datagrams that wait for the wire, the oldest first.
type datagramQueue struct {
	waiting []datagram
	size    int       // bytes
	metAt   time.Time // when a peer was first up, or zero
}

type datagram struct {
	data    []byte
	takenAt time.Time
}

func (q *datagramQueue) full() bool {
	return q.size >= maxQueuedBytes || len(q.waiting) >= maxQueuedDatagrams
}

// olderThan reports whether a datagram has waited since before t.
func (q *datagramQueue) olderThan(t time.Time) bool {
	return len(q.waiting) > 0 && q.waiting[0].takenAt.Before(t)
}

// startClock notes that a peer is up. Until the first call, no datagram expires.
func (q *datagramQueue) startClock(now time.Time) {
	if q.metAt.IsZero() {
		q.metAt = now
	}
}

// hasExpired reports whether the oldest datagram began its wait before t. For one that was
// taken before the first peer was up, the wait begins with that peer.
func (q *datagramQueue) hasExpired(t time.Time) bool {
	return q.olderThan(t) && !q.metAt.IsZero() && q.metAt.Before(t)
}

func (q *datagramQueue) push(now time.Time, data []byte) {
	q.waiting = append(q.waiting, datagram{bytes.Clone(data), now})
	q.size += len(data)
}

// drop removes the first n datagrams, and returns their size.
func (q *datagramQueue) drop(n int) (size int) {
	for _, d := range q.waiting[:n] {
		size += len(d.data)
	}
	clear(q.waiting[:n])
	q.waiting = q.waiting[n:]
	q.size -= size
	return size
}

// bundle writes over buffer as many of the first datagrams as fit into limit
// bytes with their lengths, and holds no more than credit bytes of them.
func (q *datagramQueue) bundle(buffer []byte, limit, credit int) (_ []byte, count int) {
	buffer = buffer[:0]
	for _, d := range q.waiting {
		longer := appendDatagram(buffer, d.data)
		credit -= len(d.data)
		if len(longer) > limit || credit < 0 {
			break
		}
		buffer = longer
		count++
	}
	return buffer, count
}
