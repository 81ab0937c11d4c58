package parity

import (
	"sync"

	"github.com/klauspost/reedsolomon"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/parallel"
)

// A code is a Reed-Solomon code. Its number stands in each parity frame, and the
// library is told which to use, so that no new default can change a stream.
type code byte

const (
	cauchy  code = 1 // over GF(2^8), for up to smallShards
	leopard code = 2 // over GF(2^16), by fast Fourier transform
)

const (
	smallShards = 256
	maxShards   = 1 << 16
)

func codeFor(data, parity int) code {
	if data+parity <= smallShards {
		return cauchy
	}
	return leopard
}

// fits reports whether one code word has room for so many shards.
func fits(data, parity int) bool {
	block := ceilPow2(parity)
	return block+ceilDiv(data, block)*block <= maxShards
}

var warming sync.Once

// warmTables starts on the large code's tables, which take 72 MiB and a
// noticeable time, beside the work that comes before their first use.
func warmTables() {
	warming.Do(func() { go reedsolomon.New(1, 1, reedsolomon.WithLeopardGF16(true)) })
}

// A coder works on a group in stripes: the same columns of every shard. The cores
// share the stripes. Wide ones are the fastest, so memory alone limits them.
type coder struct {
	library      reedsolomon.Encoder
	data, parity int
	stripes      []*stripe
	queue        *parallel.Queue[*stripe]
}

// workSpace bounds what the large code needs for the stripes of all cores together.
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

// each runs a job on every stripe of a group, and returns the stripes. The large
// code needs work space for so many rows of a stripe.
func (c *coder) each(g Group, rows int, run func(*stripe)) []*stripe {
	width := ceilDiv(g.shard, parallel.Workers())
	if g.code() == leopard {
		width = min(width, workSpace/parallel.Workers()/rows)
	} else { // for which a narrow stripe does not repay inverting a matrix again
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
// bytes, and a missing parity shard is nil. Enough must be there.
func (c *coder) rebuild(g Group, shards [][]byte) {
	c.use(g)
	c.each(g, ceilPow2(c.data+ceilPow2(c.parity)), func(s *stripe) {
		s.shards = s.shards[:0]
		for _, shard := range shards {
			switch {
			case shard == nil:
			case len(shard) == 0:
				shard = shard[s.from:s.from:s.to]
			default:
				shard = shard[s.from:s.to]
			}
			s.shards = append(s.shards, shard)
		}
		keys.Must(0, c.library.ReconstructData(s.shards))
		clear(s.shards)
	})
}
