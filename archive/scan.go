package archive

import (
	"bytes"

	"github.com/sssc/sssc/internal/parallel"
)

// chunkSize is how much of the inputs is read and searched at a time.
const chunkSize = 128 * BlockSize

// A sighting is a block with good checksums, and where it lies in the inputs.
type sighting struct {
	header
	offset int64
	later  byte // the version of a block of a later one, whose header means nothing
}

// A chunk is a piece of the inputs, to be searched for blocks.
type chunk struct {
	offset    int64
	data      []byte
	sightings []sighting

	// claimed is a later version that followed a magic number. Such a version
	// may have other checksums, so this alone must be enough to name it.
	claimed byte
}

// Run finds the blocks that lie wholly within the chunk.
func (c *chunk) Run() {
	c.sightings = c.sightings[:0]
	c.claimed = 0
	for at := 0; ; {
		skip := bytes.Index(c.data[at:], []byte(magic))
		if skip < 0 {
			return
		}
		at += skip
		if c.examine(at) {
			// If a few bytes were cut from a block's end, the first bytes of the next
			// block can happen to stand in for them. Both blocks are good then.
			at += BlockSize - len(magic)
		} else {
			at += len(magic)
		}
	}
}

// examine records the block at a magic number, and reports whether there is one.
func (c *chunk) examine(at int) bool {
	later := laterVersion(c.data[at:])
	c.claimed = max(c.claimed, later)
	if len(c.data)-at < BlockSize {
		return false
	}
	block := c.data[at : at+BlockSize]
	h, good := parseBlock(block)
	if later != 0 {
		good = checksumsHold(block)
	}
	if good {
		c.sightings = append(c.sightings, sighting{header: h, offset: c.offset + int64(at), later: later})
	}
	return good
}

// scan reads the inputs through once, in order, and lists the blocks in them.
// Other cores search each chunk while the next is read.
func scan(source *joined) (*census, error) {
	const overlap = BlockSize - 1 // so that each block is whole in exactly one chunk
	const depth = 6

	found := newCensus(source)
	queue := parallel.NewQueue[*chunk](depth)
	var tail []byte
	for offset := int64(0); offset < source.size; offset += chunkSize {
		var c *chunk
		if queue.Room() == 0 || queue.Len() > 1 && queue.Ready() {
			c = queue.Pop()
			if err := found.addChunk(c); err != nil {
				return nil, err
			}
		} else {
			c = &chunk{data: make([]byte, overlap+min(chunkSize, source.size-offset))}
		}
		size := int(min(chunkSize, source.size-offset))
		c.offset = offset - int64(len(tail))
		c.data = c.data[:len(tail)+size]
		copy(c.data, tail)
		if err := source.read(c.data[len(tail):], offset); err != nil {
			return nil, err
		}
		tail = c.data[max(0, len(c.data)-overlap):]
		queue.Push(c)
	}
	for queue.Len() > 0 {
		if err := found.addChunk(queue.Pop()); err != nil {
			return nil, err
		}
	}
	found.gaps.addUpTo(source.size)
	return found, nil
}
