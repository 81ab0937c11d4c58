package encoder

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

// A sealedFormat gathers plaintext into batches, has the cores seal them, and
// writes them out in order, with the stream's control frames between them.
type sealedFormat struct {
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
	policy  *flushPolicy
	notices notices
}

func newSealed(dst io.Writer, key *keys.Key, opts Options, policy *flushPolicy) (*sealedFormat, error) {
	frames, err := codec.New(key, keys.SealedFormat)
	if err != nil {
		return nil, err
	}
	frameSize, settings := opts.layout(frames)
	notices, err := newNotices(settings, key)
	if err != nil {
		return nil, err
	}
	f := &sealedFormat{
		framing:   framing{codec: frames, frameSize: frameSize, lines: opts.Lines, datagrams: opts.DatagramSize != 0},
		dst:       dst,
		sealer:    frames.NewSealer(frame.NewID()),
		batchSize: fullBatchSize(frameSize),
		policy:    policy,
		notices:   notices,
	}
	// One core needs no queue, and each further core gets enough to outlast a slow Write.
	f.queue = parallel.NewQueue[*batch](min(9*parallel.Workers()-8, maxQueued/f.batchSize))
	f.open = f.newBatch()
	if f.datagrams {
		f.flags = frame.Restart
	}
	if opts.Repair != 0 {
		f.parity = parity.NewEncoder(settings)
		f.flags = frame.Restart | parity.Protected
	}
	if policy.isLive() {
		// The line may be slow, so batches grow only once it has shown its pace.
		f.batchSize = frameSize
	}
	return f, nil
}

// fullBatchSize returns how much plaintext a batch holds, in whole frames.
func fullBatchSize(frameSize int) int {
	return min(max(framesPerBatch*frameSize, minBatch), maxBatch) / frameSize * frameSize
}

func (f *sealedFormat) newBatch() *batch {
	if n := len(f.spare); n > 0 {
		b := f.spare[n-1]
		f.spare = f.spare[:n-1]
		return b
	}
	return &batch{framing: &f.framing, sealer: f.codec.NewSealer(f.sealer.ID())}
}

// room returns how much more plaintext the open batch takes. No batch reaches
// into a second group.
func (f *sealedFormat) room() int {
	size := f.batchSize
	if f.parity != nil {
		room := f.parity.Room()
		if room == 0 || f.lines && room < f.frameSize {
			// The next frame begins another group.
			room = f.parity.Span
		}
		if !f.lines {
			// After a flush has left a short frame, the batch ends at the edge of a shard.
			size -= (f.parity.Span - room) % f.frameSize
		}
		size = min(size, room)
	}
	return max(size-len(f.open.plaintext), 0)
}

func (f *sealedFormat) write(p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		take := min(len(p)-n, f.room())
		f.open.plaintext = append(f.open.plaintext, p[n:n+take]...)
		f.policy.noteHeld(p[n : n+take])
		n += take
		err = f.submitIfFull()
	}
	return n, err
}

// readFrom reads straight into the batches.
func (f *sealedFormat) readFrom(r io.Reader) (n int64, readErr, writeErr error) {
	for readErr == nil && writeErr == nil {
		have := len(f.open.plaintext)
		room := f.room()
		if f.parity != nil && have == 0 {
			f.open.borrow(f.parity.Space(room))
		}
		plaintext := slices.Grow(f.open.plaintext, room)
		var got int
		got, readErr = r.Read(plaintext[have : have+room])
		f.open.plaintext = plaintext[:have+got]
		n += int64(got)
		writeErr = f.submitIfFull()
	}
	if readErr == io.EOF {
		readErr = nil
	}
	return n, readErr, writeErr
}

func (f *sealedFormat) submitIfFull() error {
	if f.room() > 0 {
		return nil
	}
	n := len(f.open.plaintext)
	if last := f.open.plaintext[max(n-f.frameSize, 0):]; f.lines && isText(last) {
		n -= len(last) - wholeLines(last)
	}
	if f.policy.isLive() {
		return f.sendLiveBatch(n)
	}
	return f.submit(n)
}

// submit queues the first n bytes of the open batch, and writes out what is ready.
func (f *sealedFormat) submit(n int) error {
	if n == 0 {
		return nil
	}
	if err := f.beforeData(n); err != nil {
		return err
	}
	b := f.open
	f.sealer.Fork(b.sealer, n)
	if f.parity != nil {
		b.inGroup = f.parity.Len()
		b.group = f.parity.Reserve(n, f.frameSize)
	}
	rest := b.plaintext[n:]
	b.plaintext = b.plaintext[:n]
	f.policy.noteFramed(len(rest) > 0, f.parity != nil)
	f.queue.Push(b)
	var err error
	for err == nil && (f.queue.Room() == 0 || f.queue.Ready()) {
		err = f.sendOldest()
	}
	f.open = f.newBatch()
	f.open.plaintext = append(f.open.plaintext[:0], rest...)
	return err
}

// beforeData writes the control frames that are due before n more bytes. A full
// group is ended only here, since its parity says whether more follows.
func (f *sealedFormat) beforeData(n int) error {
	if f.parity != nil && f.parity.Room() < n {
		if err := f.endGroup(false); err != nil {
			return err
		}
	}
	if f.parity != nil && f.parity.WouldMove(n) {
		if err := f.drain(); err != nil {
			return err
		}
	}
	return f.sendDueNotices()
}

func (f *sealedFormat) sendOldest() error {
	b := f.queue.Pop()
	f.sealer.Join(b.sealer)
	b.giveBack()
	f.spare = append(f.spare, b)
	return f.send(b)
}

func (f *sealedFormat) drain() (err error) {
	for err == nil && f.queue.Len() > 0 {
		err = f.sendOldest()
	}
	return err
}

// send writes out a batch's wire, and empties that.
func (f *sealedFormat) send(b *batch) error {
	wire := b.wire
	ends := b.ends
	b.wire = wire[:0]
	b.ends = ends[:0]
	if len(wire) == 0 {
		return nil
	}
	f.written += int64(len(wire))
	// A slow line takes time over the frames, and is not silent meanwhile.
	defer f.policy.noteSent()
	if !f.datagrams {
		return WriteAll(f.dst, wire)
	}
	f.packets = f.packets[:0]
	from := 0
	for _, end := range ends {
		f.packets = append(f.packets, wire[from:end])
		from = end
	}
	if dst, ok := f.dst.(interface{ WriteDatagrams([][]byte) error }); ok {
		return dst.WriteDatagrams(f.packets)
	}
	for _, datagram := range f.packets {
		if err := WriteAll(f.dst, datagram); err != nil {
			return err
		}
	}
	return nil
}

func (f *sealedFormat) flush() error { return f.sendNow(len(f.open.plaintext)) }

// sendNow writes out all that is queued, and the first n bytes of the open batch.
func (f *sealedFormat) sendNow(n int) error {
	if err := f.submit(n); err != nil {
		return err
	}
	return f.drain()
}

// close ends the stream with an empty frame that depends on no other. So even a
// stream of one frame of data, damaged, has a frame left to say what was lost.
func (f *sealedFormat) close() error {
	for _, step := range []func() error{f.flush, f.sendDueNotices, f.endLastGroup, f.sendEnvelope} {
		if err := step(); err != nil {
			return err
		}
	}
	return f.sendControl(func(c *control) error { return c.add(nil, frame.Final) })
}
