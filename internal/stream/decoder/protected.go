package decoder

import (
	"errors"
	"time"

	"github.com/sssc/sssc/internal/stream/envelope"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
	"github.com/sssc/sssc/internal/stream/reorder"
	"github.com/sssc/sssc/internal/stream/source"
)

// How long a silent wire is waited for, in a stream that has no latency to say.
const (
	latePatience   = time.Second      // for frames that are out of order, or for the final one
	parityPatience = 10 * time.Second // for the rest of a stream's last parity
)

// A protectedStream has parity. At a gap its assembler holds later frames back,
// until the gap is rebuilt or given up.
type protectedStream struct {
	streamState
	assembler *parity.Assembler
	gaps      gaps

	// A release puts an empty assembler in the place of the old one, and keeps here
	// what the old one knew. A stream that was whole by then takes no more plaintext.
	wasWhole  bool
	oldStatus Status
}

// newProtectedStream gives out the plaintext from an offset on.
func newProtectedStream(state streamState, from uint64) *protectedStream {
	return &protectedStream{streamState: state, assembler: parity.NewAssembler(from)}
}

func (s *protectedStream) status() Status {
	if s.oldStatus.HasParity {
		return s.oldStatus
	}
	return Status{HasParity: true, Settings: s.assembler.Settings(), Spare: s.assembler.Spare()}
}

func (s *protectedStream) admit(f *frame.Frame) (bool, error) {
	isLate := s.cursor.Passed(f.Header)
	if s.wasWhole || s.isReleased() && isLate {
		return !isLate, nil
	}
	s.oldStatus = Status{}
	if envelope.IsVoucher(*f) {
		return !isLate, nil
	}
	isFresh, err := s.assembler.Add(f.Header, f.Payload)
	if errors.Is(err, parity.ErrUnknown) {
		return false, newerFrame(f.Header)
	}
	// A frame that comes after its turn is still of use if it fills a gap.
	return isFresh || !isLate, err
}

func (s *protectedStream) isReleased() bool { return s.oldStatus.HasParity }

func (s *protectedStream) deliver(out *Outputs, f *frame.Frame, guess []byte, isExplained bool) {
	var missing reorder.Range
	hasGap := false
	if !s.cursor.Passed(f.Header) {
		missing, hasGap = s.cursor.Accept(f.Header)
	}
	switch {
	case missing.Len() > 0:
		// The event waits until it is known whether this plaintext is lost or repaired.
		s.gaps.begin(missing.From, f.SkippedFrom())
		s.gaps.keepGuess(missing.From, guess)
	case f.Skipped > 0 && !isExplained:
		s.reportNoise(out, f, f.Offset)
	case hasGap:
		out.addEvent(s.event(Repaired, f.Offset, 0, f.WireOffset))
	}
	s.giveOutReady(out)
}

// giveOutReady adds all that the assembler has ready.
func (s *protectedStream) giveOutReady(out *Outputs) {
	for piece, ok := s.assembler.Next(); ok; piece, ok = s.assembler.Next() {
		gap := s.gaps.around(piece.From)
		if piece.Data == nil {
			s.lose(out, piece.Range, gap.wireOffset)
			out.addUnverified(gap.guessFor(piece.Range), piece.To)
			continue
		}
		if piece.Mended.Len() > 0 {
			out.addEvent(s.event(Repaired, piece.Mended.From, piece.Mended.Len(), gap.wireOffset))
		}
		s.giveOut(out, piece.Data, piece.From)
	}
}

// salvage keeps the guess, since parity may yet make it needless.
func (s *protectedStream) salvage(_ *Outputs, guess []byte) {
	s.gaps.keepGuess(s.cursor.Next.Offset, guess)
}

func (s *protectedStream) offset() uint64 { return s.assembler.Offset() }

func (s *protectedStream) isWhole() bool {
	return s.wasWhole || s.assembler.Ended() && !s.assembler.Waits()
}

func (s *protectedStream) holdsBack() bool { return s.assembler.Waits() }

// wait takes whether the wire is one that never ends. If it can end, that settles the
// last group, and only a live stream needs a time limit.
func (s *protectedStream) wait(isEndless bool) source.Wait {
	settings := s.assembler.Settings()
	wait := source.Wait{LongestFrame: settings.Shard + parity.DescriptionSize + frame.RestartSize + frame.TrailerSize}
	if !s.holdsBack() {
		return wait
	}
	// A stream whose settings have not come may be live, with no more parity due for long.
	mayBeLive := settings.Span == 0 && s.assembler.ParityIsOver()
	switch {
	case settings.Latency > 0:
		wait.Patience = settings.Latency
	case mayBeLive, isEndless && s.cursor.Ended:
		wait.Patience = latePatience
	case isEndless && s.assembler.Ended():
		wait.Patience = parityPatience
	}
	return wait
}

func (s *protectedStream) giveUp(out *Outputs) {
	s.assembler.GiveUp()
	s.giveOutReady(out)
}

func (s *protectedStream) end(out *Outputs, wireOffset int64) bool {
	if !s.isWhole() {
		out.addUnverified(s.gaps.guessAt(s.offset()), s.offset())
		out.addEvent(s.event(Truncated, s.offset(), 0, wireOffset))
		return true
	}
	if !s.cursor.Ended {
		// The last parity has stood in for the final frame.
		out.addEvent(s.event(Repaired, s.offset(), 0, wireOffset))
	}
	return false
}

func (s *protectedStream) memory() int { return s.assembler.Held() + s.gaps.guessed }

func (s *protectedStream) recycle() { s.assembler.Recycle() }

func (s *protectedStream) release() {
	s.oldStatus = s.status()
	s.wasWhole = s.isWhole()
	s.assembler = parity.NewAssembler(s.offset())
	s.gaps = gaps{}
}
