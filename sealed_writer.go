package sssc

import (
	"io"
	"slices"

	"github.com/sssc/sssc/internal/frame"
	"github.com/sssc/sssc/internal/parallel"
)

const (
	// A batch is enough frames to fill the vector lanes, within these sizes.
	framesPerBatch = 64
	minBatch       = 128 << 10
	maxBatch       = 1 << 20

	// maxQueued bounds the plaintext that waits for a core.
	maxQueued = 4 << 20
)

// A sealedEncoder gathers plaintext into batches, has the cores seal them, and
// writes them out in order.
type sealedEncoder struct {
	dst       io.Writer
	codec     frame.Codec
	sealer    frame.Sealer
	frameSize int
	batchSize int
	open      *batch // the one being filled
	queue     *parallel.Queue[*batch]
	spare     []*batch
}

// A batch is a run of frames that one goroutine seals.
type batch struct {
	sealer      frame.Sealer
	frameSize   int
	plain, wire []byte
}

func (b *batch) Run() { b.wire = b.sealer.SealAll(b.wire[:0], b.plain, b.frameSize, 0, nil) }

func newSealedEncoder(dst io.Writer, codec frame.Codec, frameSize int) *sealedEncoder {
	batchSize := min(max(framesPerBatch*frameSize, minBatch), maxBatch) / frameSize * frameSize
	depth := min(4*parallel.Workers()-3, maxQueued/batchSize)
	e := &sealedEncoder{
		dst:       dst,
		codec:     codec,
		sealer:    codec.NewSealer(frame.NewID()),
		frameSize: frameSize,
		batchSize: batchSize,
		queue:     parallel.NewQueue[*batch](depth),
	}
	e.open = e.newBatch()
	return e
}

func (e *sealedEncoder) newBatch() *batch {
	if n := len(e.spare); n > 0 {
		b := e.spare[n-1]
		e.spare = e.spare[:n-1]
		return b
	}
	return &batch{sealer: e.codec.NewSealer(e.sealer.ID()), frameSize: e.frameSize}
}

func (e *sealedEncoder) write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		take := min(len(p)-n, e.batchSize-len(e.open.plain))
		e.open.plain = append(e.open.plain, p[n:n+take]...)
		n += take
		err = e.submitIfFull()
	}
	return n, err
}

// readFrom reads straight into the batches.
func (e *sealedEncoder) readFrom(r io.Reader) (n int64, readErr, writeErr error) {
	for readErr == nil && writeErr == nil {
		have := len(e.open.plain)
		plain := slices.Grow(e.open.plain, e.batchSize-have)
		var got int
		got, readErr = r.Read(plain[have:e.batchSize])
		e.open.plain = plain[:have+got]
		n += int64(got)
		writeErr = e.submitIfFull()
	}
	if readErr == io.EOF {
		readErr = nil
	}
	return n, readErr, writeErr
}

func (e *sealedEncoder) submitIfFull() error {
	if len(e.open.plain) < e.batchSize {
		return nil
	}
	e.submit()
	var err error
	for err == nil && (e.queue.Room() == 0 || e.queue.Ready()) {
		err = e.sendOldest()
	}
	e.open = e.newBatch()
	return err
}

func (e *sealedEncoder) submit() {
	e.sealer.Fork(e.open.sealer, len(e.open.plain))
	e.queue.Push(e.open)
	e.open = nil
}

func (e *sealedEncoder) sendOldest() error {
	b := e.queue.Pop()
	e.sealer.Join(b.sealer)
	b.plain = b.plain[:0]
	e.spare = append(e.spare, b)
	return send(e.dst, b.wire)
}

func (e *sealedEncoder) flush() (err error) {
	if len(e.open.plain) > 0 {
		e.submit()
	}
	for err == nil && e.queue.Len() > 0 {
		err = e.sendOldest()
	}
	if e.open == nil {
		e.open = e.newBatch()
	}
	return err
}

// close ends the stream with an empty frame that depends on no other. So even a
// stream of one frame of data, damaged, has a frame left to say what was lost.
func (e *sealedEncoder) close() error {
	if err := e.flush(); err != nil {
		return err
	}
	wire, _, err := e.sealer.Seal(nil, nil, frame.Restart|frame.Final, nil)
	if err != nil {
		return err
	}
	return send(e.dst, wire)
}
