package decoder

import (
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/source"
)

// A plainStream has no parity. Nothing could fill a gap, so each frame comes out at
// once, and one that comes after its turn is left out.
type plainStream struct{ streamState }

func (s *plainStream) status() Status { return Status{} }

func (s *plainStream) admit(f *frame.Frame) (bool, error) { return !s.cursor.Passed(f.Header), nil }

func (s *plainStream) deliver(out *Outputs, f *frame.Frame, guess []byte, isExplained bool) {
	lost, hasGap := s.cursor.Accept(f.Header)
	if hasGap {
		s.lose(out, lost, f.SkippedFrom())
	} else if !isExplained {
		s.reportNoise(out, f, f.Offset)
	}
	out.addUnverified(guess, f.Offset)
	if f.Flags&frame.Control == 0 {
		s.giveOut(out, f.Payload, f.Offset)
	}
}

func (s *plainStream) salvage(out *Outputs, guess []byte) { out.addUnverified(guess, s.offset()) }

func (s *plainStream) offset() uint64 { return s.cursor.Next.Offset }

func (s *plainStream) isWhole() bool { return s.cursor.Ended }

func (s *plainStream) end(out *Outputs, wireOffset int64) bool {
	if s.isWhole() {
		return false
	}
	out.addEvent(s.event(Truncated, s.offset(), 0, wireOffset))
	return true
}

// A plainStream holds nothing back, and so has nothing to wait for or to let go of.

func (*plainStream) holdsBack() bool       { return false }
func (*plainStream) wait(bool) source.Wait { return source.Wait{} }
func (*plainStream) giveUp(*Outputs)       {}
func (*plainStream) memory() int           { return 0 }
func (*plainStream) recycle()              {}
func (*plainStream) release()              {}
