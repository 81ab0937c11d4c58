package parity

import (
	"sync"

	"github.com/klauspost/reedsolomon"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/parallel"
)

// A code is a Reed-Solomon code, by the number that stands in each parity frame. The
// library is always told which code to use, so that a change of its defaults cannot
// change the bytes of a stream.
type code byte

const (
	cauchy  code = 1 // over GF(2^8), for up to smallShards
	leopard code = 2 // over GF(2^16), by fast Fourier transform
)

const (
	smallShards = 256     // the most shards, data and parity together, in the Cauchy code
	maxShards   = 1 << 16 // the same for the Leopard code
)

func codeFor(data, parity int) code {
	if data+parity <= smallShards {
		return cauchy
	}
	return leopard
}

// fitsCodeWord reports whether one word of the Leopard code has room for so many
// shards. That code rounds the parity up to a power of two, and the data up to a
// multiple of that.
func fitsCodeWord(data, parity int) bool {
	block := ceilPow2(parity)
	return block+ceilDiv(data, block)*block <= maxShards
}

var warming sync.Once

// warmTables has the library make the Leopard code's tables in the background. They
// take 72 MiB and a noticeable time, which would otherwise delay their first use.
func warmTables() {
	warming.Do(func() { go reedsolomon.New(1, 1, reedsolomon.WithLeopardGF16(true)) })
}

// A coder works on a group in stripes: the same columns of every shard. The cores
// share the stripes. Wide stripes are the fastest, so they are made narrower only to
// give each core one, or to save memory.
type coder struct {
	library      reedsolomon.Encoder
	data, parity int
	stripes      []*stripe
	queue        *parallel.Queue[*stripe]
}

// workSpace bounds the bytes that the Leopard code needs for the stripes of all cores
// together.
const workSpace = 16 << 20

// A stripe is a job on columns [from, to).
type stripe struct {
	run      func(*stripe)
	from, to int
	shards   [][]byte
	output   []byte // parity, one shard after another
}

func (s *stripe) Run() { s.run(s) }

// use makes the coder ready for a group.
func (c *coder) use(g Group) {
	if c.library != nil && c.data == g.dataShards() && c.parity == g.parity {
		return
	}
	c.data, c.parity = g.dataShards(), g.parity
	options := []reedsolomon.Option{reedsolomon.WithCauchyMatrix(), reedsolomon.WithMaxGoroutines(1), reedsolomon.WithInversionCache(false)}
	if g.code() == leopard {
		options = []reedsolomon.Option{reedsolomon.WithLeopardGF16(true)}
	}
	c.library = keys.Must(reedsolomon.New(c.data, c.parity, options...))
}

// each runs a job on every stripe of a group, and returns the stripes. The Leopard
// code's work space for that job is rows times a stripe's width.
func (c *coder) each(g Group, rows int, run func(*stripe)) []*stripe {
	width := ceilDiv(g.shard, parallel.Workers())
	if g.code() == leopard {
		width = min(width, workSpace/parallel.Workers()/rows)
	} else {
		// The Cauchy code inverts a matrix for each stripe that it rebuilds, which is
		// not worth doing for a narrow one.
		width = max(width, 16<<10)
	}
	count := ceilDiv(g.shard, max(width, ShardMultiple))
	width = ceilDiv(ceilDiv(g.shard, count), ShardMultiple) * ShardMultiple
	count = ceilDiv(g.shard, width)
	for len(c.stripes) < count {
		c.stripes = append(c.stripes, new(stripe))
	}
	if c.queue == nil {
		c.queue = parallel.NewQueue[*stripe](64)
	}
	for i, s := range c.stripes[:count] {
		if c.queue.Room() == 0 {
			c.queue.Pop()
		}
		s.run = run
		s.from, s.to = i*width, min((i+1)*width, g.shard)
		c.queue.Push(s)
	}
	for c.queue.Len() > 0 {
		c.queue.Pop()
	}
	return c.stripes[:count]
}

// encode computes the parity of a group, whose padded plaintext is data.
func (c *coder) encode(g Group, data []byte) []*stripe {
	c.use(g)
	return c.each(g, 2*ceilPow2(c.parity), func(s *stripe) {
		width := s.to - s.from
		if cap(s.output) < c.parity*width {
			s.output = reedsolomon.AllocAligned(1, c.parity*width)[0]
		}
		s.shards = s.shards[:0]
		for i := range c.data {
			s.shards = append(s.shards, data[i*g.shard:][s.from:s.to])
		}
		for i := range c.parity {
			s.shards = append(s.shards, s.parityShard(i))
		}
		keys.Must(0, c.library.Encode(s.shards))
	})
}

func (s *stripe) parityShard(index int) []byte {
	width := s.to - s.from
	return s.output[index*width : (index+1)*width]
}

// rebuild fills in data shards. A missing data shard is empty with room for its
// bytes, and a missing parity shard is nil. As many shards must be present as the
// group has data shards.
func (c *coder) rebuild(g Group, shards [][]byte) {
	c.use(g)
	c.each(g, ceilPow2(c.data+ceilPow2(c.parity)), func(s *stripe) {
		s.shards = s.shards[:0]
		for _, shard := range shards {
			s.shards = append(s.shards, s.columnsOf(shard))
		}
		keys.Must(0, c.library.ReconstructData(s.shards))
		clear(s.shards)
	})
}

// columnsOf returns the stripe's part of a shard. The part of a missing shard is
// missing in the same way: nil, or empty with room for its bytes.
func (s *stripe) columnsOf(shard []byte) []byte {
	if shard == nil {
		return nil
	}
	if len(shard) == 0 {
		return shard[s.from:s.from:s.to]
	}
	return shard[s.from:s.to]
}
