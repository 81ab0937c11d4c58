package archive

import (
	"errors"
	"io"
	"sync"
)

// batches holds buffers of batchBlocks blocks.
var batches = sync.Pool{New: func() any { return new([batchBlocks * BlockSize]byte) }}

// Size returns how many bytes ReadAt and NewReader give, which is the length of
// the stream. There are two exceptions, both beyond repair. If every block that
// tells the length is lost, it ends one block after the last good one. And if the
// inputs are smaller than a sixteenth of the stream, its long gaps are left out.
func (a *Archive) Size() int64 {
	return a.view.size
}

// ReadAt reads the stream from an offset. While it meets no damage, it reads only
// the blocks of that range. At the first damage it searches all of the inputs, and
// rebuilds every column that it can.
//
// Damage is no error. A block that is lost reads as what is left of it, or as
// zeros, for the tags of the sealed stream to judge. A caller with a stream of any
// other kind must ask [Archive.Check] or [Archive.Damage] what can be trusted.
func (a *Archive) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, errors.New("the offset is negative")
	}
	buffer := batches.Get().(*[batchBlocks * BlockSize]byte)
	defer batches.Put(buffer)
	n := a.recent.read(p, offset)
	for n < len(p) {
		b := a.readBatch(buffer[:], offset+int64(n), len(p)-n)
		if b.err != nil {
			return n, b.err
		}
		n += b.take(p[n:])
		if n == len(p) {
			a.recent.keep(b, offset+int64(n), a.view.size)
		}
	}
	return n, nil
}

// A recentBlock is the block in which the last ReadAt ended. The next read often
// goes on from there, and would otherwise fetch that block again.
type recentBlock struct {
	mutex  sync.Mutex
	offset int64
	data   []byte
}

// keep remembers the last block of a batch, which ends at this offset of a stream
// of this size.
func (r *recentBlock) keep(b batch, end, size int64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.offset = (end - 1) / payloadSize * payloadSize
	last := payload(b.blocks[len(b.blocks)-BlockSize:])
	r.data = append(r.data[:0], last[:min(payloadSize, size-r.offset)]...)
}

// read fills as much of the start of p as the block holds.
func (r *recentBlock) read(p []byte, offset int64) int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if offset < r.offset || offset-r.offset >= int64(len(r.data)) {
		return 0
	}
	return copy(p, r.data[offset-r.offset:])
}

// A batch is some of the stream, still in its blocks.
type batch struct {
	blocks     []byte
	start, end int // the bytes not yet taken, counted over the payloads
	covers     int // how far the batch advances in the stream
	err        error
}

// readBatch reads into a buffer at least one and at most size bytes of the
// stream, or fails. Past the stream's end it fails with io.EOF.
func (a *Archive) readBatch(buffer []byte, offset int64, size int) batch {
	if offset >= a.view.size {
		return batch{err: io.EOF}
	}
	first, segmentEnd := a.view.blocksFrom(offset / payloadSize)
	start := offset % payloadSize
	room := min(segmentEnd-first, int64(len(buffer)/BlockSize)) * payloadSize
	end := min(room, start+min(int64(size), a.view.size-offset))
	blocks := blocksAt(buffer, 0, dataBlocks(end))
	if err := a.readBlocks(first, blocks); err != nil {
		return batch{err: err}
	}
	return batch{blocks: blocks, start: int(start), end: int(end), covers: int(end - start)}
}

// take moves bytes of the stream from the batch to p.
func (b *batch) take(p []byte) int {
	p = p[:min(len(p), b.end-b.start)]
	for n := 0; n < len(p); {
		block := b.blocks[b.start/payloadSize*BlockSize:]
		copied := copy(p[n:], payload(block)[b.start%payloadSize:])
		b.start += copied
		n += copied
	}
	return len(p)
}

// NewReader returns a reader of the stream from its start. It gives what ReadAt
// gives, and is faster, because it reads and checks the next blocks on another
// core. It needs no closing, but one read of the inputs may outlast its last use.
// After an error from an input, Read may be called again.
//
// Beyond repair it may give more than ReadAt. If bytes were cut from or put into a
// lost block, nothing shows where. So that block comes twice, once lined up with the
// block before and once with the block after, and no whole frame in it is missed.
func (a *Archive) NewReader() io.Reader {
	return &reader{archive: a}
}

type reader struct {
	archive *Archive
	current batch
	offset  int64      // where the batch after current begins
	next    chan batch // gives that batch, unless it is nil
	buffers [2][]byte  // the first is for that batch, and the second holds current
}

func (r *reader) Read(p []byte) (int, error) {
	if len(p) > 0 && r.current.start == r.current.end {
		if err := r.advance(); err != nil {
			return 0, err
		}
	}
	return r.current.take(p), nil
}

// advance makes the next batch the current one, and starts to read the one after it.
func (r *reader) advance() error {
	if r.next == nil {
		r.readAhead()
	}
	r.current = <-r.next
	r.next = nil
	if r.current.err != nil {
		return r.current.err
	}
	r.offset += int64(r.current.covers)
	r.buffers[0], r.buffers[1] = r.buffers[1], r.buffers[0]
	r.readAhead()
	return nil
}

func (r *reader) readAhead() {
	if r.buffers[0] == nil {
		r.buffers[0] = make([]byte, min(batchBlocks, r.archive.shape.layout.Data)*BlockSize)
	}
	a, buffer, offset := r.archive, r.buffers[0], r.offset
	next := make(chan batch, 1)
	r.next = next
	go func() { next <- a.readWithTails(buffer, offset) }()
}
