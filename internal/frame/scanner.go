package frame

import (
	"cmp"
	"io"

	"github.com/sssc/sssc/internal/frame/cfb/tape"
)

// ScanOptions are a Scanner's settings. The zero value is ready for use.
type ScanOptions struct {
	// MaxPayload is the longest payload to accept, and about how much of a
	// damaged wire the Scanner keeps. Zero means the constant MaxPayload.
	MaxPayload int

	// Binding returns the binding that a frame with this header must have been
	// sealed with. The header is not verified yet, so Binding must have no
	// effect that anyone can observe. If it is nil, there is no binding.
	Binding func(Header) []byte
}

// A Scanner finds the frames in a wire. It never blocks, and is not safe for
// concurrent use.
//
// A frame comes out as soon as its last bit has gone in, whatever came before
// it. A marker whose tag fails changes nothing that the caller can see, since
// that would be a decryption oracle.
type Scanner struct {
	ScanOptions
	signer  signer
	tape    *tape.Tape
	finders []finder

	salvager *Salvager // or nil

	// Positions on the wire, in bits.
	end      int64 // where the last verified frame ends
	expected int64 // where the next marker begins if the frames are equally long, or 0
	refused  int64 // an expected marker whose tag failed

	verdicts      verdicts
	authenticated int64
	wire, plain   []byte // frames moved back onto byte boundaries
}

// NewScanner returns a Scanner at the start of a wire.
func NewScanner(suite *Suite, opts ScanOptions) *Scanner {
	opts.MaxPayload = cmp.Or(opts.MaxPayload, MaxPayload)
	s := &Scanner{ScanOptions: opts, signer: signer{suite: suite}, tape: tape.New(suite.cipher), finders: newFinders(suite)}
	if opts.Binding == nil { // which may not be safe for concurrent use
		s.tape.NewInspector = func() tape.Inspector { return &checker{signer: signer{suite: suite}, scanner: s} }
	}
	s.Reset()
	return s
}

// Reset starts a new wire, such as the next datagram. It allocates nothing.
func (s *Scanner) Reset() {
	s.tape.Reset()
	s.end, s.expected, s.refused = 0, 0, 0
	s.verdicts.clear()
	for i := range s.finders {
		f := &s.finders[i]
		f.at, f.found, f.last = window, false, -1
	}
}

// Feed appends a copy of p to the wire. Memory stays bounded if Next is then
// called until it reports false.
func (s *Scanner) Feed(p []byte) { s.tape.Feed(p) }

// Fill is Feed with what one Read of r gives, without the copy.
func (s *Scanner) Fill(r io.Reader) (int, error) { return s.tape.Fill(r) }

// WantsMore reports whether a Fill before the next Next would keep other cores
// busy. Memory stays bounded while it does.
func (s *Scanner) WantsMore() bool { return s.tape.WantsMore() }

// Tail returns where the wire after the last verified frame begins, and how
// long it is, in bytes rounded outwards.
func (s *Scanner) Tail() (offset, length int64) { return s.end / 8, s.tape.End() - s.end/8 }

// Authenticated returns how many bytes have gone through the MAC. It depends on
// unverified markers, so it is for tests alone.
func (s *Scanner) Authenticated() int64 { return s.authenticated }

// Next returns the next verified frame, or false if that needs more wire.
func (s *Scanner) Next() (Frame, bool) {
	if frame, ok := s.tryExpected(); ok {
		return frame, true
	}
	for {
		if frame, ok := s.search(); ok {
			return frame, true
		}
		s.verdicts.clear()
		s.release()
		if !s.tape.Advance() {
			return Frame{}, false
		}
	}
}

// tryExpected spares a clean wire the search. A sealed frame holds no marker, so
// if the one expected verifies, the search would have found nothing before it.
func (s *Scanner) tryExpected() (Frame, bool) {
	marker := s.expected
	if marker == 0 {
		return Frame{}, false
	}
	for s.tape.Ready()*8 < marker+TrailerSize*8 {
		if !s.tape.Advance() {
			return Frame{}, false
		}
	}
	s.expected = 0
	if !s.finders[marker%8].matches(s.tape, marker/8) {
		return Frame{}, false
	}
	h := s.header(marker)
	if s.start(marker, h) != s.end {
		return Frame{}, false
	}
	s.refused = marker
	return s.open(marker, h)
}

// search tries the markers that are ready, in order, until one verifies.
func (s *Scanner) search() (Frame, bool) {
	for {
		var first *finder
		for i := range s.finders {
			if f := &s.finders[i]; f.seek(s.tape) && (first == nil || f.bit() < first.bit()) {
				first = f
			}
		}
		if first == nil {
			return Frame{}, false
		}
		marker, previous := first.bit(), first.last
		first.last = first.at
		first.skipTo(marker + 1)

		// A payload that would span a marker is not a real one. Refusing it
		// unread is what keeps the work linear.
		h := s.header(marker)
		if marker != s.refused && marker/8-int64(s.signer.suite.padded(h.Length)) > previous {
			if frame, ok := s.open(marker, h); ok {
				return frame, true
			}
		}
		if s.salvager != nil {
			s.salvager.failed(mark{marker, h})
		}
	}
}

// release lets go of the wire that no frame can reach back to.
func (s *Scanner) release() {
	reach := s.tape.Ready() - int64(s.signer.suite.WireSize(s.MaxPayload, Restart)) - 1
	if s.salvager != nil {
		reach = min(reach, s.salvager.needs())
	}
	s.tape.Release(reach)
}

func (s *Scanner) header(marker int64) Header {
	return parseHeader(view(s.tape.Plain, marker+markerSize*8, headerSize, &s.plain))
}

// start returns the bit at which a frame begins, going by its trailer.
func (s *Scanner) start(marker int64, h Header) int64 {
	return marker - int64(s.signer.suite.WireSize(h.Length, h.Flags)-TrailerSize)*8
}

// open verifies the frame whose marker begins at the given bit, and moves past it.
func (s *Scanner) open(marker int64, h Header) (Frame, bool) {
	start, payload := s.start(marker, h), marker-int64(s.signer.suite.padded(h.Length))*8
	if h.Length > s.MaxPayload || start < s.end || payload < window*8 || !s.verify(marker, payload, h) {
		return Frame{}, false
	}

	frame := Frame{h, view(s.tape.Plain, payload, h.Length, &s.plain), start / 8, bytesFor(start - s.end), start}
	s.end = marker + TrailerSize*8
	s.expected = s.end + marker - start
	for i := range s.finders {
		s.finders[i].skipTo(s.end)
	}
	s.tape.Release(s.end/8 - window)
	return frame, true
}

// verify checks a frame's tag, unless another core has.
func (s *Scanner) verify(marker, payload int64, h Header) bool {
	if genuine, known := s.verdicts.take(marker); known {
		return genuine
	}
	var binding []byte
	if s.Binding != nil {
		binding = s.Binding(h)
	}
	covered := view(s.tape.Wire, payload-window*8, window+int(marker-payload)/8+TrailerSize, &s.wire)
	s.authenticated += int64(len(covered))
	return s.signer.verify(covered, h, binding)
}

// view returns n bytes of the tape from a bit position, in scratch if that is
// no byte boundary.
func view(part func(from, to int64) []byte, bit int64, n int, scratch *[]byte) []byte {
	from := bit / 8
	if bit%8 == 0 {
		return part(from, from+int64(n))
	}
	*scratch = realign((*scratch)[:0], part(from, from+int64(n)+1), uint(bit%8))
	return *scratch
}
