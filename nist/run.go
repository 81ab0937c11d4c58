package nist

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math/bits"
	"slices"
	"sync"

	"github.com/sssc/sssc/internal/text"
)

// memoryBudget bounds the memory of all workers together. One worker runs even if it
// needs more than that.
const memoryBudget = 2 << 30

// Run tests the bits of r, the most significant of each byte first. It holds
// one sequence for each worker in memory, and the P-values.
//
// A sequence begins at the bit after the last one's end. If r holds fewer bits
// than config asks for, the error is a [*ShortInputError]. A failed test is not
// an error: see [Report.Verdict]. Run notices the end of ctx between sequences.
func Run(ctx context.Context, r io.Reader, config Config) (*Report, error) {
	cfg, err := config.resolve()
	if err != nil {
		return nil, err
	}
	j := &job{ctx: ctx, cfg: &cfg, input: sequenceReader{r: r}}
	first, err := j.readFirst()
	if err != nil {
		return nil, err
	}
	j.suite = newSuite(&cfg)
	if bits.UintSize == 32 && j.suite.memory > memoryBudget/2 {
		return nil, errors.New("nist: sequences of " + text.FormatCount(int64(cfg.Bits)) +
			" bits need more memory than a 32-bit program has: test shorter ones, or leave out the dft test")
	}
	j.rows = slices.Clone(j.suite.rows)

	var workers sync.WaitGroup
	for range min(cfg.Workers, int(memoryBudget/j.suite.memory)) - 1 {
		workers.Go(func() {
			c := new(chunk)
			if index, ok := j.take(c); ok {
				j.work(c, index)
			}
		})
	}
	j.work(first, 0)
	workers.Wait()
	return j.finish()
}

// A job is one call of Run. Its workers take turns to read a sequence, and record
// the P-values under that sequence's number, so their order does not matter.
type job struct {
	ctx   context.Context
	cfg   *Config
	suite *suite

	reading sync.Mutex
	input   sequenceReader
	taken   int
	ended   bool // nothing more will be read
	stopped bool // by Config.Limit
	err     error

	recording sync.Mutex
	rows      []Result
	done      int
}

// readFirst reads the first sequence. If no length was chosen and the input is
// shorter than the default, all of it is tested as one sequence.
func (j *job) readFirst() (*chunk, error) {
	mayShrink := j.cfg.Bits == 0 && j.cfg.Sequences == 0
	j.cfg.Bits = cmp.Or(j.cfg.Bits, DefaultBits)
	c := new(chunk)
	if _, ok := j.take(c); ok {
		return c, nil
	}
	have := j.input.bitsRead()
	switch {
	case j.err != nil:
		return nil, j.err
	case !mayShrink:
		return nil, j.shortInput()
	case have < MinBits:
		return nil, &ShortInputError{Have: have, Need: MinBits}
	}
	j.cfg.Bits = int(have)
	j.input.used = have
	j.taken = 1
	return c, nil
}

func (j *job) shortInput() error {
	return &ShortInputError{Have: j.input.bitsRead(), Need: int64(max(j.cfg.Sequences, 1)) * int64(j.cfg.Bits)}
}

// take reads the next sequence into c, and returns its number.
func (j *job) take(c *chunk) (index int, ok bool) {
	j.reading.Lock()
	defer j.reading.Unlock()
	if j.ended || j.cfg.Sequences > 0 && j.taken == j.cfg.Sequences {
		return 0, false
	}
	j.err = j.ctx.Err()
	if j.err == nil {
		ok, j.err = j.input.next(c, j.cfg.Bits)
	}
	j.stopped = ok && j.cfg.Sequences == 0 && j.taken == j.cfg.Limit
	j.ended = !ok || j.stopped
	if j.ended {
		return 0, false
	}
	j.taken++
	return j.taken - 1, true
}

// work tests the sequence in c, and then others until none is left.
func (j *job) work(c *chunk, index int) {
	t := j.suite.newTester()
	for more := true; more; {
		j.record(index, t.test(c))
		index, more = j.take(c)
	}
}

func (j *job) record(index int, pValues []float64) {
	j.recording.Lock()
	defer j.recording.Unlock()
	for i, p := range pValues {
		row := &j.rows[i]
		if missing := index + 1 - len(row.PValues); missing > 0 {
			row.PValues = append(row.PValues, make([]float64, missing)...)
		}
		row.PValues[index] = p
	}
	j.done++
	if j.cfg.Progress != nil {
		j.cfg.Progress(j.done)
	}
}

func (j *job) finish() (*Report, error) {
	if j.err != nil {
		return nil, j.err
	}
	if j.taken < j.cfg.Sequences {
		return nil, j.shortInput()
	}
	r := &Report{
		Edition: j.cfg.Edition, Parameters: j.cfg.Parameters,
		Bits: j.cfg.Bits, Sequences: j.taken, Stopped: j.stopped, Results: j.rows,
	}
	if j.cfg.Sequences == 0 && !j.stopped {
		r.LeftoverBits = int(j.input.bitsRead() - j.input.used)
	}
	r.analyze()
	return r, nil
}
