package sssc

// The part of a sealedDecoder that reads streams with parity.

import (
	"errors"
	"time"

	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
)

// maxGuesses bounds the salvaged plaintext that waits to see whether parity makes it needless.
const maxGuesses = 32 << 20

// A repair is the state of a stream with parity.
type repair struct {
	assembler *parity.Assembler // or nil while the stream is closed
	gaps      []gap             // that are not given out yet, in order
	guessed   int               // the length of their guesses

	// What is kept of a closed assembler.
	next  uint64
	ended bool
	info  ParityInfo
}

// A gap is where the frames of a stream have skipped plaintext.
type gap struct {
	offset     uint64
	wireOffset int64
	guess      []byte
}

func newRepair(opts *ReaderOptions) *repair {
	if opts.Range != nil {
		return &repair{next: uint64(opts.Range.Offset)}
	}
	return new(repair)
}

// isActive is false for a nil repair too, which spares callers the check.
func (r *repair) isActive() bool { return r != nil && r.assembler != nil }

func (r *repair) isWhole() bool {
	if r.isActive() {
		return r.assembler.Ended() && !r.assembler.Waits()
	}
	return r.ended
}

func (r *repair) offset() uint64 {
	if r.isActive() {
		return r.assembler.Offset()
	}
	return r.next
}

func (r *repair) recycle() {
	if r.isActive() {
		r.assembler.Recycle()
	}
}

func (r *repair) held() int {
	if r.isActive() {
		return r.assembler.Held() + r.guessed
	}
	return 0
}

func (r *repair) parityInfo() ParityInfo {
	if !r.isActive() {
		return r.info
	}
	info := parityInfo(r.assembler.Settings())
	info.Spare = r.assembler.Spare()
	return info
}

// How long a silent wire is waited for, where no latency says.
const (
	latePatience   = time.Second      // for frames that are out of order, or for the final one
	parityPatience = 10 * time.Second // for the rest of a stream's last parity
)

// patience returns how long a silent wire is worth waiting for at a gap, or 0 for
// ever. On an endless wire, the end of the input cannot settle a stream's last group.
func (r *repair) patience(endless, sawFinal bool) time.Duration {
	if !r.isActive() || !r.assembler.Waits() {
		return 0
	}
	switch settings := r.assembler.Settings(); {
	case settings.Latency > 0:
		return settings.Latency
	case endless && sawFinal, settings.Span == 0 && r.assembler.ParityIsOver(): // it may be live
		return latePatience
	case endless && r.assembler.Ended():
		return parityPatience
	}
	return 0
}

func (r *repair) longestFrame() int {
	return r.assembler.Settings().Shard + parity.DescriptionSize + frame.RestartSize + frame.TrailerSize
}

// gapAt returns the gap that begins at an offset, which is new unless it is the latest.
func (r *repair) gapAt(offset uint64) *gap {
	if n := len(r.gaps); n == 0 || r.gaps[n-1].offset != offset {
		r.gaps = append(r.gaps, gap{offset: offset})
	}
	return &r.gaps[len(r.gaps)-1]
}

func (r *repair) keepGuess(offset uint64, data []byte) {
	if len(data) > 0 && r.guessed+len(data) <= maxGuesses {
		g := r.gapAt(offset)
		g.guess = append(g.guess, data...)
		r.guessed += len(data)
	}
}

// gapOver returns the gap that holds an offset, and forgets those before it.
func (r *repair) gapOver(offset uint64) gap {
	for len(r.gaps) > 1 && r.gaps[1].offset <= offset {
		r.guessed -= len(r.gaps[0].guess)
		r.gaps[0] = gap{}
		r.gaps = r.gaps[1:]
	}
	if len(r.gaps) == 0 || r.gaps[0].offset > offset {
		return gap{offset: offset}
	}
	return r.gaps[0]
}

// guessFor returns the part of the gap's guess that stands for a lost range.
// Guessed wire may also hold parity, which is left out this way.
func (g gap) guessFor(lost reorder.Range) []byte {
	length := uint64(len(g.guess))
	return g.guess[min(lost.From-g.offset, length):min(lost.To-g.offset, length)]
}

// assemble takes a frame of a stream with parity.
func (d *sealedDecoder) assemble(out *outputs, f frame.Frame, s *stream, guess []byte) error {
	r, late := s.repair, s.Passed(f.Header)
	if !r.isActive() && (late || r.ended) {
		d.leaveOut(out, f, EventRepeat)
		return nil
	}
	if !r.isActive() {
		r.assembler = parity.NewAssembler(r.next)
	}
	fresh, err := false, error(nil)
	if !envelope.IsVoucher(f) {
		fresh, err = r.assembler.Add(f.Header, f.Payload)
	}
	switch {
	case errors.Is(err, parity.ErrUnknown):
		return newerFrame(f.Header)
	case err != nil:
		return err
	case late && !fresh:
		d.leaveOut(out, f, EventRepeat)
		return nil
	}
	d.explain(out, f, s, guess, d.turnTo(out, s, f))
	d.giveOut(out, s)
	return nil
}

// explain accounts for the wire before a frame. If plaintext went with it, the
// event waits until it is known whether that is lost or repaired.
func (d *sealedDecoder) explain(out *outputs, f frame.Frame, s *stream, guess []byte, explained bool) {
	var missing reorder.Range
	skipped := false
	if !s.Passed(f.Header) {
		missing, skipped = s.Accept(f.Header)
	}
	switch {
	case missing.Len() > 0:
		s.repair.gapAt(missing.From).wireOffset = f.SkippedFrom()
		s.repair.keepGuess(missing.From, guess)
	case f.Skipped > 0 && !explained:
		out.add(s.event(EventNoise, f.Offset, uint64(f.Skipped), f.SkippedFrom()))
	case skipped:
		out.add(s.event(EventRepaired, f.Offset, 0, f.WireOffset))
	}
}

// giveOut adds all that the stream's assembler has ready.
func (d *sealedDecoder) giveOut(out *outputs, s *stream) {
	r := s.repair
	for p, ok := r.assembler.Next(); ok; p, ok = r.assembler.Next() {
		g := r.gapOver(p.From)
		if p.Data == nil {
			d.lose(out, s, p.Range, g.wireOffset)
			out.addGuess(g.guessFor(p.Range), p.To)
			continue
		}
		if p.Mended.Len() > 0 {
			out.add(s.event(EventRepaired, p.Mended.From, p.Mended.Len(), g.wireOffset))
		}
		out.addVerified(p.Data, p.From)
		s.flowing = true
	}
}

// flush stops waiting at a stream's gaps.
func (d *sealedDecoder) flush(out *outputs, s *stream, wireOffset int64) {
	if r := s.repair; r.isActive() && r.assembler.Waits() {
		d.announce(out, s, wireOffset)
		r.assembler.GiveUp()
		d.giveOut(out, s)
	}
}

// closeRepair flushes a stream, and lets go of its memory unless it may resume.
func (d *sealedDecoder) closeRepair(out *outputs, s *stream, wireOffset int64) {
	d.flush(out, s, wireOffset)
	r := s.repair
	if !r.isActive() {
		return
	}
	if !r.isWhole() {
		out.addGuess(r.gapAt(r.offset()).guess, r.offset())
	} else if !s.Ended { // the parity has stood in for the final frame
		out.add(s.event(EventRepaired, r.offset(), 0, wireOffset))
	}
	if d.mayInterleave && !r.isWhole() {
		d.parked = append(d.parked, s)
	} else {
		r.release()
	}
}

// release keeps only how far the stream has got.
func (r *repair) release() { *r = repair{next: r.offset(), ended: r.isWhole(), info: r.parityInfo()} }

// ParityInfo describes the parity of a stream.
type ParityInfo struct {
	// Repair, Span, FrameSize and Latency are the [WriterOptions] in effect.
	// They are zero if none of the frames that say them has arrived.
	Repair    float64
	Span      int
	FrameSize int
	Latency   time.Duration

	// Spare is how many more frames the weakest group so far could have lost,
	// and still been repaired. It is negative if a group has lost too many.
	Spare int
}

func parityInfo(s parity.Settings) ParityInfo {
	return ParityInfo{Repair: float64(s.Share) / parity.WholeShare, Span: s.Span, FrameSize: s.Shard, Latency: s.Latency}
}

// Parity describes the parity of the current stream, as far as the Reader has
// got. It reports false if the stream has none, or no frame has verified yet.
func (r *Reader) Parity() (ParityInfo, bool) {
	if d, ok := r.decoder.(*sealedDecoder); ok && d.current != nil && d.current.repair != nil {
		return d.current.repair.parityInfo(), true
	}
	return ParityInfo{}, false
}
