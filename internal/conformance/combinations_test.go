package conformance

// The features of a stream, drawn together. The worst faults have been where two of
// them meet, and a test of one feature never goes there.

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sssc/sssc"
	"github.com/sssc/sssc/armor"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/testutil/testenv"
)

var combinations = flag.Int("combinations", 100, "how many combinations of features to draw")

// The long run: SSSC_TEST=full go test ./internal/conformance -run Combination -combinations 20000
func TestEveryWayOfReadingACombinationAgreesWithTheOracle(t *testing.T) {
	count := *combinations
	if testenv.Quick() {
		count /= 5
	}
	for seed := range uint64(count) {
		c := drawCombination(rand.New(rand.NewPCG(seed, 0)))
		for _, way := range []func() error{c.readFirst, c.follow, c.readRanges, c.readAt, c.gather} {
			if err := way(); err != nil {
				t.Errorf("seed %d, %v: %v", seed, c, err)
			}
		}
	}
}

// A piece is one frame of a stream's wire. A voucher has its copy of the envelope before it.
type piece struct {
	wire      []byte
	header    frame.Header
	plaintext span
	isSpoiled bool
}

// A sentStream is a stream, and the pieces of it that have arrived, in their order.
type sentStream struct {
	opts      sssc.WriterOptions
	plaintext []byte
	arrived   []piece
	fault     string // "" if the pieces are as they were sent
	wire      []byte // of those pieces
}

// A combination is some streams under one reader's key, in one input.
type combination struct {
	random    *rand.Rand
	key       *sssc.Key
	streams   []*sentStream
	isArmored []bool
	takeTurns bool
	input     []byte
}

func (c *combination) String() string {
	s := fmt.Sprintf("%v, armored %v, taking turns %v", c.key, c.isArmored, c.takeTurns)
	for _, stream := range c.streams {
		s += fmt.Sprintf("; %d bytes under %+v, with fault %q", len(stream.plaintext), stream.opts, stream.fault)
	}
	return s
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func drawCombination(random *rand.Rand) *combination {
	c := &combination{random: random}
	name := pick(random, "aes-gcm-8", "aes-gcm-8", "aes-gcm-1", "aes-8", "aes-32", "wlh-8", "wlh-32", wrapped, wrapped, wrapped)
	for i := range pick(random, 1, 1, 2, 3) {
		var writer *sssc.Key
		if name == wrapped {
			writer, c.key = wrappedKeys(pick(random, 100, postQuantum))
		} else {
			writer, c.key = testKey(name), testKey(name)
		}
		c.streams = append(c.streams, drawStream(random, writer, i))
	}
	// Only the streams of an aes-gcm key may share a wire.
	c.takeTurns = len(c.streams) > 1 && c.key.Cipher() == sssc.AESGCM && random.IntN(3) == 0
	var wires [][]byte
	if c.takeTurns {
		wires = append(wires, interleave(random, c.streams))
	} else {
		for _, stream := range c.streams {
			wires = append(wires, stream.wire)
		}
	}
	for _, wire := range wires {
		isArmored := random.IntN(3) == 0
		c.isArmored = append(c.isArmored, isArmored)
		if isArmored {
			var text bytes.Buffer
			w := armor.NewWriter(&text)
			must(w.Write(wire))
			must(0, w.Close())
			wire = text.Bytes()
		}
		c.input = append(c.input, wire...)
	}
	return c
}

// drawStream gives each stream bytes of its own, so that any output shows whose it is.
func drawStream(random *rand.Rand, key *sssc.Key, index int) *sentStream {
	s := &sentStream{opts: sssc.WriterOptions{FrameSize: pick(random, 64, 1024, 1024, 4096, 96000)}}
	frames := pick(random, 1, 9, 150)
	if s.opts.FrameSize > 4096 {
		frames = min(frames, 4)
	}
	s.plaintext = randomBytes(random.Int(), 1+random.IntN(frames*s.opts.FrameSize))
	for i, b := range s.plaintext {
		s.plaintext[i] = b&^3 | byte(index)
	}
	if random.IntN(2) == 0 {
		s.opts.Repair = pick(random, 0.1, 0.5)
		s.opts.Span = pick(random, 0, max(20*s.opts.FrameSize, sssc.MinSpan))
	}
	if key.Cipher() != sssc.AESGCM {
		// Under a feedback cipher, only a datagram's frame is sure to stand alone.
		s.opts.DatagramSize = 1 << 20
	}
	s.arrived = cutIntoPieces(key, encrypt(key, &s.opts, s.plaintext))
	s.addFault(random)
	for _, p := range s.arrived {
		s.wire = append(s.wire, p.wire...)
	}
	return s
}

func cutIntoPieces(key *sssc.Key, wire []byte) (pieces []piece) {
	frames := codecOf(key)
	scanner := frames.NewScanner(frame.ScanOptions{})
	scanner.Feed(wire)
	for f, ok := scanner.Next(); ok; f, ok = scanner.Next() {
		end := int(f.WireOffset) + frames.WireSize(f.Length, f.Flags)
		pieces = append(pieces, piece{wire: wire[f.SkippedFrom():end], header: f.Header, plaintext: span{int(f.Offset), int(f.Next().Offset)}})
	}
	return pieces
}

// addFault leaves the first piece alone, since that says which stream is the input's first.
func (s *sentStream) addFault(random *rand.Rand) {
	if len(s.arrived) < 3 {
		return
	}
	place := func() int { return 1 + random.IntN(len(s.arrived)-1) }
	s.fault = pick(random, "", "", "spoil", "drop", "repeat", "swap", "cut")
	switch s.fault {
	case "spoil":
		for range pick(random, 1, 2, 9) {
			p := &s.arrived[place()]
			if !p.isSpoiled {
				p.wire = flipped(p.wire, len(p.wire)-1-random.IntN(frame.TrailerSize))
			}
			p.isSpoiled = true
		}
	case "drop":
		from := place()
		s.arrived = slices.Delete(s.arrived, from, min(from+pick(random, 1, 3, 30), len(s.arrived)))
	case "repeat":
		s.arrived = slices.Insert(s.arrived, place(), slices.Clone(s.arrived[:place()])...)
	case "swap":
		from, to := place(), place()
		s.arrived[from], s.arrived[to] = s.arrived[to], s.arrived[from]
	case "cut":
		s.arrived = s.arrived[:place()]
	}
}

// interleave begins with the first stream, and lets them all take turns.
func interleave(random *rand.Rand, streams []*sentStream) (wire []byte) {
	var queues [][]piece
	for _, s := range streams {
		queues = append(queues, s.arrived)
	}
	for turn := 0; len(queues) > 0; turn = random.IntN(max(len(queues), 1)) {
		count := min(1+random.IntN(4), len(queues[turn]))
		for _, p := range queues[turn][:count] {
			wire = append(wire, p.wire...)
		}
		queues[turn] = queues[turn][count:]
		if len(queues[turn]) == 0 {
			queues = slices.Delete(queues, turn, turn+1)
		}
	}
	return wire
}

// The oracle knows which frames have arrived, and nothing of how a reader works.

// inTurn returns the bytes that a reader which never waits would give: those of each
// frame that is intact, and comes after all the frames that have come before it.
func (s *sentStream) inTurn() []bool {
	have := make([]bool, len(s.plaintext))
	var next frame.Position
	for _, p := range s.arrived {
		if p.isSpoiled || p.header.Compare(next) < 0 {
			continue
		}
		next = p.header.Next()
		markAll(have[p.plaintext.from:p.plaintext.to])
	}
	return have
}

// anywhere returns the bytes that are in any intact frame.
func (s *sentStream) anywhere() []bool {
	have := make([]bool, len(s.plaintext))
	for _, p := range s.arrived {
		if !p.isSpoiled {
			markAll(have[p.plaintext.from:p.plaintext.to])
		}
	}
	return have
}

func markAll(have []bool) {
	for i := range have {
		have[i] = true
	}
}

// isSureToBeRepaired reports whether the stream has parity, and no more than the two
// faults that any such stream survives.
func (s *sentStream) isSureToBeRepaired() bool {
	spoiled := 0
	for _, p := range s.arrived {
		if p.isSpoiled {
			spoiled++
		}
	}
	return s.opts.Repair != 0 && (s.fault == "" || s.fault == "repeat" || s.fault == "spoil" && spoiled <= 2)
}

// judge checks what came out of a stream. It must hold the bytes that are due. Without
// parity it may hold no others.
func (s *sentStream) judge(got, due []bool, mayRepair bool) error {
	for i := range got {
		if !got[i] && (due[i] || mayRepair && s.isSureToBeRepaired()) {
			return fmt.Errorf("byte %d was lost, and should have come out", i)
		}
		if got[i] && !due[i] && s.opts.Repair == 0 {
			return fmt.Errorf("byte %d came out, and should have been lost", i)
		}
	}
	return nil
}

// A transcript is what a Reader gave, stream by stream.
type transcript struct {
	streams []*sentStream
	current int // the stream whose offsets count, or -1 until a byte of it has come
	at      int // its next offset
	got     [][]bool
	events  []sssc.Event
	wrong   error
}

func newTranscript(streams []*sentStream, from int) *transcript {
	t := &transcript{streams: streams, current: -1, at: from}
	for _, s := range streams {
		t.got = append(t.got, make([]bool, len(s.plaintext)))
	}
	return t
}

func (t *transcript) onEvent(e sssc.Event) {
	t.events = append(t.events, e)
	switch e.Kind {
	case sssc.EventNewStream:
		t.current = -1
		t.at = int(e.Offset)
	case sssc.EventLost:
		if int(e.Offset) != t.at {
			t.wrong = errors.Join(t.wrong, fmt.Errorf("%v, where offset %d was next", e, t.at))
		}
		t.at += int(e.Length)
	}
}

// Write holds each byte to the offset that the events so far give it.
func (t *transcript) Write(p []byte) (int, error) {
	if t.current < 0 {
		t.current = int(p[0] & 3)
	}
	if t.current >= len(t.streams) || !bytes.HasPrefix(t.streams[t.current].plaintext[t.at:], p) {
		return 0, fmt.Errorf("wrong bytes at offset %d of stream %d", t.at, t.current)
	}
	markAll(t.got[t.current][t.at:][:len(p)])
	t.at += len(p)
	return len(p), nil
}

// read takes all that a Reader gives, and reports whether that ended in io.EOF.
func (t *transcript) read(r *sssc.Reader) (isWhole bool, err error) {
	_, err = r.WriteTo(t)
	if errors.Is(err, sssc.ErrDamaged) {
		return false, t.wrong
	}
	return true, errors.Join(err, t.wrong)
}

// source returns the input as a file, or as a pipe that gives it in pieces of some size.
func (c *combination) source() io.Reader {
	file := bytes.NewReader(c.input)
	most := pick(c.random, 0, 0, 700, 96056, 300000)
	if most == 0 {
		return file
	}
	random := rand.New(rand.NewPCG(c.random.Uint64(), 0))
	return readerFunc(func(p []byte) (int, error) {
		return file.Read(p[:min(len(p), pick(random, most, 1+random.IntN(most)))])
	})
}

func (c *combination) decrypt(opts sssc.ReaderOptions) (_ *transcript, isWhole bool, err error) {
	t := newTranscript(c.streams, 0)
	if opts.Range != nil {
		t.at = int(opts.Range.Offset)
	}
	opts.OnEvent = t.onEvent
	r, err := armor.Open(c.source(), c.key, &armor.Options{Reader: opts})
	if err != nil {
		return nil, false, err
	}
	isWhole, err = t.read(r.Reader)
	return t, isWhole, err
}

func isComplete(got []bool) bool { return !slices.Contains(got, false) }

func (c *combination) readFirst() error {
	first := c.streams[0]
	t, isWhole, err := c.decrypt(sssc.ReaderOptions{})
	if err != nil {
		return fmt.Errorf("reading the first stream: %w", err)
	}
	if isWhole && !isComplete(t.got[0]) {
		return errors.New("the first stream lacks plaintext, and ended in io.EOF")
	}
	if isWhole && len(c.streams) > 1 && !c.takeTurns {
		return errors.New("a second stream went unread, and the first ended in io.EOF")
	}
	if !isWhole && len(c.streams) == 1 && (first.fault == "" || first.isSureToBeRepaired()) {
		return fmt.Errorf("a stream that is whole ended in damage, after %v", t.events)
	}
	return first.judge(t.got[0], first.inTurn(), true)
}

func (c *combination) follow() error {
	t, isWhole, err := c.decrypt(sssc.ReaderOptions{Follow: true})
	if err != nil {
		return fmt.Errorf("following: %w", err)
	}
	for i, s := range c.streams {
		// The gaps of a stream that another has interrupted may be given up.
		if err := s.judge(t.got[i], s.inTurn(), !c.takeTurns); err != nil {
			return fmt.Errorf("following, in stream %d: %w", i, err)
		}
		if isWhole && !isComplete(t.got[i]) {
			return fmt.Errorf("following: stream %d lacks plaintext, and the end was io.EOF", i)
		}
	}
	if slices.ContainsFunc(c.streams, func(s *sentStream) bool { return s.fault != "" }) {
		return nil
	}
	isFault := func(e sssc.Event) bool {
		isTurn := c.takeTurns && (e.Kind == sssc.EventTruncated || e.Kind == sssc.EventResumed)
		// Where a read ends in the first line of armor, that passes as noise.
		isEdge := e.Kind == sssc.EventNoise && slices.Contains(c.isArmored, true) && slices.Contains(c.isArmored, false)
		return e.Kind != sssc.EventNewStream && !isTurn && !isEdge
	}
	hasNoise := slices.ContainsFunc(t.events, func(e sssc.Event) bool { return e.Kind == sssc.EventNoise })
	if slices.ContainsFunc(t.events, isFault) || !isWhole && !hasNoise {
		return fmt.Errorf("following undamaged streams gave %v", t.events)
	}
	return nil
}

func (c *combination) drawRange() span {
	from := c.random.IntN(len(c.streams[0].plaintext))
	return span{from, min(from+1+c.random.IntN(pick(c.random, 10, 10000, 300000)), len(c.streams[0].plaintext))}
}

// judgeRange holds a range to what a whole read has given. It may have more, since a
// search can come upon a frame that a whole read left out for being late.
func judgeRange(r span, got, whole []bool) error {
	for i := range got {
		isInside := r.from <= i && i < r.to
		if got[i] && !isInside || !got[i] && isInside && whole[i] {
			return fmt.Errorf("the range %v has byte %d: %v, and a whole read: %v", r, i, got[i], whole[i])
		}
	}
	return nil
}

func (c *combination) readRanges() error {
	whole, _, err := c.decrypt(sssc.ReaderOptions{})
	for range 3 {
		if err != nil {
			break
		}
		r := c.drawRange()
		t, isWhole, readErr := c.decrypt(sssc.ReaderOptions{Range: &sssc.Range{Offset: int64(r.from), Length: int64(r.to - r.from)}})
		if readErr != nil {
			return fmt.Errorf("reading the range %v: %w", r, readErr)
		}
		if isWhole != isComplete(t.got[0][r.from:r.to]) {
			return fmt.Errorf("the range %v ended in io.EOF: %v, after %v", r, isWhole, t.events)
		}
		err = judgeRange(r, t.got[0], whole.got[0])
	}
	return err
}

func (c *combination) readAt() error {
	if c.isArmored[0] {
		return nil
	}
	first := c.streams[0]
	whole, _, err := c.decrypt(sssc.ReaderOptions{})
	if err != nil {
		return err
	}
	reader := must(sssc.NewReaderAt(bytes.NewReader(c.input), int64(len(c.input)), c.key))
	for range 5 {
		r := c.drawRange()
		got := make([]byte, r.to-r.from)
		n, err := reader.ReadAt(got, int64(r.from))
		stoppedEarly := n < len(got) && (whole.got[0][r.from+n] || !errors.Is(err, sssc.ErrDamaged))
		if stoppedEarly || !bytes.Equal(got[:n], first.plaintext[r.from:][:n]) {
			return fmt.Errorf("ReadAt of %v gave %d bytes, %v", r, n, err)
		}
	}
	isCutOff := slices.ContainsFunc(whole.events, func(e sssc.Event) bool { return e.Kind == sssc.EventTruncated })
	size, err := reader.Size()
	if (err != nil) != isCutOff || err == nil && size != int64(len(first.plaintext)) {
		return fmt.Errorf("the size is %d, %v, and a whole read gave %v", size, err, whole.events)
	}
	return nil
}

// gather cuts the streams' bytes into parts, which it gives in order or in reverse.
func (c *combination) gather() error {
	var wire []byte
	for _, s := range c.streams {
		wire = append(wire, s.wire...)
	}
	parts := slices.Collect(slices.Chunk(wire, 1+len(wire)/pick(c.random, 1, 2, 7)))
	if c.random.IntN(2) == 0 {
		slices.Reverse(parts)
	}
	found, err := sssc.Gather(sections(parts...), c.key, nil)
	if err != nil || len(found) != len(c.streams) {
		return fmt.Errorf("gathering %d parts found %d streams, %v", len(parts), len(found), err)
	}
	got := newTranscript(c.streams, 0).got
	for _, stream := range found {
		t := newTranscript(c.streams, 0)
		t.got = got
		isWhole, err := t.read(must(stream.NewReader(&sssc.ReaderOptions{OnEvent: t.onEvent})))
		if err != nil || isWhole && (t.current < 0 || !isComplete(got[t.current])) {
			return fmt.Errorf("gathering %d parts ended in io.EOF: %v, after %v (%v)", len(parts), isWhole, t.events, err)
		}
	}
	for i, s := range c.streams {
		if err := s.judge(got[i], s.anywhere(), true); err != nil {
			return fmt.Errorf("gathering %d parts, in stream %d: %w", len(parts), i, err)
		}
	}
	return nil
}
