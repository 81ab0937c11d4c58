package cfb

import (
	"cmp"
	"io"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/cfb/tape"
)

// A scanner moves a walker along a tape as the wire arrives.
type scanner struct {
	tape     *tape.Tape
	walker   walker
	signer   signer
	binding  func(frame.Header) []byte // or nil
	salvager *salvager                 // or nil

	verdicts      verdicts
	authenticated int64
	shiftedWire   []byte // a frame moved back onto byte boundaries
}

// NewScanner returns a Scanner at the start of a wire.
func (c *Codec) NewScanner(opts frame.ScanOptions) frame.Scanner { return c.newScanner(opts) }

func (c *Codec) newScanner(opts frame.ScanOptions) *scanner {
	s := &scanner{tape: tape.New(c.cipher), signer: c.newSigner(), binding: opts.Binding}
	s.walker = newWalker(c, s.verify)
	// Only Next may ask for a frame's binding, so other cores can check tags only
	// where there is none.
	if opts.Binding == nil {
		s.tape.NewInspector = s.newChecker
	}
	s.SetMaxPayload(opts.MaxPayload)
	s.Reset(0)
	return s
}

func (s *scanner) Reset(offset int64) {
	s.tape.Reset(offset)
	s.walker.reset(offset)
	s.verdicts.clear()
}

func (s *scanner) SetMaxPayload(n int)           { s.walker.maxPayload = cmp.Or(n, frame.MaxPayload) }
func (s *scanner) Feed(p []byte)                 { s.tape.Feed(p) }
func (s *scanner) Fill(r io.Reader) (int, error) { return s.tape.Fill(r) }
func (s *scanner) WantsMore() bool               { return s.tape.WantsMore() }
func (s *scanner) Buffered() int                 { return 0 }

func (s *scanner) Tail() (offset, length int64) {
	return s.walker.end / 8, s.tape.End() - s.walker.end/8
}

// Authenticated returns how many bytes have gone through the MAC. It is for tests
// alone, because the count reveals something of trailers that did not verify.
func (s *scanner) Authenticated() int64 { return s.authenticated }

func (s *scanner) Next() (frame.Frame, bool) {
	for {
		// Decrypt as far as the expected trailer, so that no search is needed to find it.
		for s.walker.awaits(s.tape.Ready()) {
			if !s.tape.Advance() {
				break
			}
		}
		if f, ok := s.walker.next(s.tape.View()); ok {
			s.tape.Release(s.walker.end/8 - window)
			return f, true
		}
		s.verdicts.clear()
		s.release()
		if !s.tape.Advance() {
			return frame.Frame{}, false
		}
	}
}

// release lets go of the wire that no frame can reach back to.
func (s *scanner) release() {
	reach := s.tape.Ready() - int64(s.signer.codec.WireSize(s.walker.maxPayload, frame.Restart)) - 1
	if s.salvager != nil {
		reach = min(reach, s.salvager.earliestNeeded())
	}
	s.tape.Release(reach)
}

// verify checks a frame's tag, unless a checker on another core has done so already.
func (s *scanner) verify(t tape.View, marker, payload int64, h frame.Header) bool {
	if genuine, known := s.verdicts.take(marker); known {
		return genuine
	}
	var binding []byte
	if s.binding != nil {
		binding = s.binding(h)
	}
	covered := bytesAt(t.Wire, payload-window*8, window+int(marker-payload)/8+frame.TrailerSize, &s.shiftedWire)
	s.authenticated += int64(len(covered))
	return s.signer.verify(covered, h, binding)
}
