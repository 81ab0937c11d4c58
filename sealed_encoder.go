package sssc

import (
	"io"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/parallel"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/parity"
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
// writes them out in order, with the stream's control frames between them.
type sealedEncoder struct {
	framing
	dst       io.Writer
	sealer    frame.Sealer
	batchSize int
	open      *batch // the one being filled
	queue     *parallel.Queue[*batch]
	spare     []*batch
	packets   [][]byte
	written   int64 // bytes of wire

	parity  *parity.Encoder // or nil
	live    *live           // or nil
	notices notices
}

func newSealedEncoder(dst io.Writer, key *keys.Key, opts *WriterOptions) (*sealedEncoder, error) {
	frames, err := codec.New(key, sealedFormat)
	if err != nil {
		return nil, err
	}
	frameSize, settings := opts.layout(frames)
	e := &sealedEncoder{
		framing:   framing{codec: frames, frameSize: frameSize, lines: opts.Lines, datagrams: opts.DatagramSize != 0},
		dst:       dst,
		sealer:    frames.NewSealer(frame.NewID()),
		batchSize: min(max(framesPerBatch*frameSize, minBatch), maxBatch) / frameSize * frameSize,
	}
	e.queue = parallel.NewQueue[*batch](min(9*parallel.Workers()-8, maxQueued/e.batchSize))
	e.open = e.newBatch()
	if e.datagrams {
		e.flags = frame.Restart
	}
	if opts.Repair != 0 {
		e.parity = parity.NewEncoder(settings)
		e.flags = frame.Restart | parity.Protected
	}
	if opts.Latency != 0 {
		e.live = &live{latency: opts.Latency, stride: frameSize}
	}
	return e, e.notices.init(settings, key)
}

func (e *sealedEncoder) newBatch() *batch {
	if n := len(e.spare); n > 0 {
		b := e.spare[n-1]
		e.spare = e.spare[:n-1]
		return b
	}
	return &batch{framing: &e.framing, sealer: e.codec.NewSealer(e.sealer.ID())}
}

// room returns how much more plaintext the open batch takes. No batch reaches
// into a second group.
func (e *sealedEncoder) room() int {
	size := e.batchSize
	if e.live != nil {
		size = e.live.stride
	}
	if e.parity != nil {
		room := e.parity.Room()
		if room == 0 || e.lines && room < e.frameSize { // the next frame begins another group
			room = e.parity.Span
		}
		if !e.lines {
			size -= (e.parity.Span - room) % e.frameSize
		}
		size = min(size, room)
	}
	return max(size-len(e.open.plaintext), 0)
}

func (e *sealedEncoder) write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		take := min(len(p)-n, e.room())
		e.open.plaintext = append(e.open.plaintext, p[n:n+take]...)
		e.live.noteInput(p[n : n+take])
		n += take
		err = e.submitIfFull()
	}
	return n, err
}

// readFrom reads straight into the batches.
func (e *sealedEncoder) readFrom(r io.Reader) (n int64, readErr, writeErr error) {
	for readErr == nil && writeErr == nil {
		have, room := len(e.open.plaintext), e.room()
		if e.parity != nil && have == 0 {
			e.open.borrow(e.parity.Space(room))
		}
		plaintext := slices.Grow(e.open.plaintext, room)
		var got int
		got, readErr = r.Read(plaintext[have : have+room])
		e.open.plaintext = plaintext[:have+got]
		n += int64(got)
		writeErr = e.submitIfFull()
	}
	if readErr == io.EOF {
		readErr = nil
	}
	return n, readErr, writeErr
}

func (e *sealedEncoder) submitIfFull() error {
	if e.room() > 0 {
		return nil
	}
	n := len(e.open.plaintext)
	if last := e.open.plaintext[max(n-e.frameSize, 0):]; e.lines && isText(last) {
		n -= len(last) - wholeLines(last)
	}
	if e.live != nil {
		return e.submitLive(n)
	}
	return e.submit(n)
}

// submit queues the first n bytes of the open batch, and writes out what is ready.
func (e *sealedEncoder) submit(n int) error {
	if n == 0 {
		return nil
	}
	if err := e.beforeData(n); err != nil {
		return err
	}
	b := e.open
	e.sealer.Fork(b.sealer, n)
	if e.parity != nil {
		b.inGroup = e.parity.Len()
		b.group = e.parity.Reserve(n, e.frameSize)
	}
	rest := b.plaintext[n:]
	b.plaintext = b.plaintext[:n]
	e.live.noteSubmitted(len(rest) > 0, e.parity != nil)
	e.queue.Push(b)
	var err error
	for err == nil && (e.queue.Room() == 0 || e.queue.Ready()) {
		err = e.sendOldest()
	}
	e.open = e.newBatch()
	e.open.plaintext = append(e.open.plaintext[:0], rest...)
	return err
}

// beforeData writes the control frames that are due before n more bytes. A full
// group is ended only here, since its parity says whether more follows.
func (e *sealedEncoder) beforeData(n int) error {
	if e.parity != nil && e.parity.Room() < n {
		if err := e.endGroup(false); err != nil {
			return err
		}
	}
	if e.parity != nil && e.parity.WouldMove(n) {
		if err := e.drain(); err != nil {
			return err
		}
	}
	return e.sendDueNotices()
}

func (e *sealedEncoder) sendOldest() error {
	b := e.queue.Pop()
	e.sealer.Join(b.sealer)
	b.giveBack()
	e.spare = append(e.spare, b)
	return e.send(b)
}

func (e *sealedEncoder) drain() (err error) {
	for err == nil && e.queue.Len() > 0 {
		err = e.sendOldest()
	}
	return err
}

// send writes out a batch's wire, and empties that.
func (e *sealedEncoder) send(b *batch) error {
	wire, ends := b.wire, b.ends
	b.wire, b.ends = wire[:0], ends[:0]
	e.written += int64(len(wire))
	if !e.datagrams {
		return send(e.dst, wire)
	}
	e.packets = e.packets[:0]
	from := 0
	for _, end := range ends {
		e.packets = append(e.packets, wire[from:end])
		from = end
	}
	if dst, ok := e.dst.(interface{ WriteDatagrams([][]byte) error }); ok && len(e.packets) > 0 {
		return dst.WriteDatagrams(e.packets)
	}
	for _, datagram := range e.packets {
		if err := send(e.dst, datagram); err != nil {
			return err
		}
	}
	return nil
}

func (e *sealedEncoder) flush() error {
	if err := e.submit(len(e.open.plaintext)); err != nil {
		return err
	}
	return e.drain()
}

// close ends the stream with an empty frame that depends on no other. So even a
// stream of one frame of data, damaged, has a frame left to say what was lost.
func (e *sealedEncoder) close() error {
	for _, step := range []func() error{e.flush, e.sendDueNotices, e.endLastGroup, e.sendEnvelope} {
		if err := step(); err != nil {
			return err
		}
	}
	return e.sendControl(func(c *control) error { return c.add(nil, frame.Final) })
}
