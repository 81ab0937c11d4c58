package gcm

import (
	"cmp"
	"io"

	"github.com/sssc/sssc/internal/parallel"
	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// Reads grow while the source fills them, so a small stream gets small buffers.
	minRead = 1 << 10
	maxRead = 256 << 10

	// minPiece is the least wire that is worth a piece of its own.
	minPiece = 16 << 10

	// readsPerBuffer is how many reads the buffer has room for. Reading ahead stops
	// when it is full, until the other cores have finished, so that should be rare.
	readsPerBuffer = 16
)

// A scanner cuts the wire into pieces that the cores share. Each piece is walked
// as if it were a whole wire. The scanner's own walker opens the frames that lie
// across a cut, and whatever is too short for a piece.
type scanner struct {
	codec    *Codec
	walker   walker
	buffer   view  // the wire that a frame may still need
	first    int64 // the byte at which the wire begins
	readSize int

	queue   *parallel.Queue[*piece]
	queued  int64  // the wire before this byte belongs to a piece, or to the scanner's walker
	walked  int64  // the wire before this byte is for the scanner's walker, or is finished
	current *piece // whose frames are being given out, or nil
	spare   []*piece
}

// NewScanner returns a Scanner at the start of a wire.
func (c *Codec) NewScanner(opts frame.ScanOptions) frame.Scanner {
	s := &scanner{
		codec:    c,
		walker:   c.newWalker(),
		readSize: minRead,
		queue:    parallel.NewQueue[*piece](2*parallel.Workers() + 2),
	}
	s.walker.binding = opts.Binding
	s.SetMaxPayload(opts.MaxPayload)
	s.Reset(0)
	return s
}

func (s *scanner) Reset(offset int64) {
	s.recycle()
	for s.queue.Len() > 0 {
		s.current = s.queue.Pop()
		s.recycle()
	}
	s.buffer = view{s.buffer.wire[:0], offset}
	s.first, s.queued, s.walked = offset, offset, offset
	s.walker.reset(offset * 8)
}

func (s *scanner) SetMaxPayload(n int) { s.walker.maxPayload = cmp.Or(n, frame.MaxPayload) }

// Authenticated returns how many bytes have gone through GCM. It is for tests alone,
// because the count reveals something of trailers that did not verify.
func (s *scanner) Authenticated() int64 { return s.walker.authenticated }

func (s *scanner) end() int64 { return s.buffer.end() / 8 }

func (s *scanner) Tail() (offset, length int64) {
	return s.walker.end / 8, s.end() - s.walker.end/8
}

func (s *scanner) Feed(p []byte) {
	s.makeRoom(len(p), 2*len(p))
	s.buffer.wire = append(s.buffer.wire, p...)
	s.cut()
}

func (s *scanner) Fill(r io.Reader) (int, error) {
	// A short stream gets only as much room as has arrived so far. A longer one gets
	// the full size at once, since growing by steps would leave megabytes of garbage.
	headroom := readsPerBuffer * s.readSize
	if arrived := s.end() - s.first; arrived < int64(headroom/4) {
		headroom = int(arrived)
	}
	s.makeRoom(s.readSize, headroom)
	have := len(s.buffer.wire)
	n, err := r.Read(s.buffer.wire[have : have+s.readSize])
	s.buffer.wire = s.buffer.wire[:have+n]
	if n == s.readSize {
		s.readSize = min(2*n, maxRead)
	}
	s.cut()
	return n, err
}

func (s *scanner) WantsMore() bool {
	if s.queue.Len() > 0 && !s.queue.Shared() {
		// With one core there is nobody to work on a second piece meanwhile.
		return false
	}
	return s.readSize == maxRead && s.free() >= maxRead && s.queue.Room() > 0 && s.mayCut()
}

func (s *scanner) free() int { return cap(s.buffer.wire) - len(s.buffer.wire) }

// hasPieces reports whether any piece is queued, or being given out.
func (s *scanner) hasPieces() bool { return s.queue.Len() > 0 || s.current != nil }

// makeRoom makes room for n more bytes. When the buffer is full, it moves the wire
// that is still needed to the front, or to a new buffer if pieces are using this one.
// It then leaves at least headroom bytes free, and at least as many as it moved,
// which keeps the total copying linear.
func (s *scanner) makeRoom(n, headroom int) {
	if s.free() >= n {
		return
	}
	keep := s.needed()
	kept, wire := s.buffer.wire[keep-s.buffer.start:], s.buffer.wire
	if need := len(kept) + max(len(kept), headroom, n); need > cap(wire) || s.hasPieces() {
		wire = make([]byte, need+need/4)
	}
	s.buffer = view{append(wire[:0], kept...), keep}
}

// needed returns the first byte that a frame yet to be found can begin in.
func (s *scanner) needed() int64 {
	trailer := s.walker.searched
	if s.walker.tried < len(s.walker.found) {
		trailer = s.walker.found[s.walker.tried]
	}
	return max(s.walker.end/8, trailer/8-int64(s.walker.maxPayload), s.buffer.start)
}

// cut queues the new wire in pieces, each ending where a frame is likely to.
func (s *scanner) cut() {
	if !s.mayCut() {
		return
	}
	length, anchor := max(s.walker.lengths[0], s.walker.lengths[1])/8, s.walker.end/8
	for s.queue.Room() > 0 && s.end()-s.queued >= minPiece {
		to := min(s.end(), s.queued+2*max(maxRead, length))
		if length > 0 {
			to -= (to - anchor) % length
		}
		if to-s.queued < minPiece/2 {
			return
		}
		s.queue.Push(s.newPiece(s.queued, to, length*8))
		s.queued = to
	}
}

// mayCut reports whether new wire may go into pieces. The scanner's walker must first
// have finished the wire that it was given. With a binding there are no pieces at
// all, because only Next may ask for a frame's binding.
func (s *scanner) mayCut() bool {
	caughtUp := s.walker.tried == len(s.walker.found) && s.walker.searched > s.walked*8-trailerBits
	return s.walker.binding == nil && (caughtUp || s.hasPieces())
}

func (s *scanner) Buffered() int {
	if s.current == nil || s.current.given == 0 {
		return 0
	}
	return len(s.current.frames) - s.current.given
}

func (s *scanner) Next() (frame.Frame, bool) {
	for {
		if s.current != nil {
			if f, ok := s.nextOfPiece(s.current); ok {
				return f, true
			}
			s.walked = s.current.wire.end() / 8
			s.recycle()
			s.cut()
		}
		if s.queue.Len() == 0 {
			s.queued, s.walked = s.end(), s.end()
			s.walker.plaintext = s.walker.plaintext[:0]
			return s.walker.next(s.buffer)
		}
		s.current = s.queue.Pop()
		s.walker.authenticated += s.current.walker.authenticated
	}
}

// nextOfPiece gives out the frames that end in a piece's stretch of wire. They
// must be exactly those that the scanner's walker would have found alone.
func (s *scanner) nextOfPiece(p *piece) (frame.Frame, bool) {
	if p.given == 0 {
		s.walker.plaintext = s.walker.plaintext[:0]
		if f, ok := s.nextAcrossCut(p); ok {
			return f, true
		}
		if s.walker.end > p.firstStart {
			// Lost bits have made the frame across the cut overlap the piece's first
			// frame. The earlier frame wins, which the piece could not know, so its
			// results are void and the stretch is walked again.
			return s.walker.next(p.wire)
		}
	}
	if p.given == len(p.frames) {
		s.walker.takeOver(s.progressAfter(p))
		return frame.Frame{}, false
	}
	f := p.frames[p.given]
	if p.given == 0 {
		f.Skipped = frame.BytesFor(p.firstStart - s.walker.end)
	}
	s.walker.end = p.ends[p.given]
	p.given++
	return f, true
}

// nextAcrossCut opens the frame that begins before a piece's stretch and ends in
// it, if there is one. The cut goes through either its trailer or its payload.
func (s *scanner) nextAcrossCut(p *piece) (frame.Frame, bool) {
	if f, ok := s.walker.searchBefore(p.wire, p.from); ok {
		return f, true
	}
	for len(p.leading) > 0 {
		trailer := p.leading[0]
		p.leading = p.leading[1:]
		if f, ok := s.walker.try(p.wire, trailer); ok {
			return f, true
		}
	}
	return frame.Frame{}, false
}

// progressAfter returns where the scanner's walker would stand, had it walked p itself.
func (s *scanner) progressAfter(p *piece) progress {
	own, after := s.walker.progress, p.walker.progress
	if len(p.frames) == 0 {
		after.end = own.end
		after.lengths = own.lengths
		after.guesses = own.guesses
	}
	// The piece's search stopped a trailer's length short of its end, and the frame
	// across the cut may end later than that.
	after.searched = max(after.searched, after.end)
	for i := range after.last {
		after.last[i] = max(after.last[i], own.last[i])
	}
	return after
}

// recycle keeps the current piece's memory for a later piece.
func (s *scanner) recycle() {
	if s.current != nil {
		s.current.wire = view{}
		s.spare = append(s.spare, s.current)
		s.current = nil
	}
}

// newPiece returns a piece for the wire between two byte positions. Its first guess
// will be a frame that is frameBits long.
func (s *scanner) newPiece(from, to, frameBits int64) *piece {
	var p *piece
	if n := len(s.spare); n > 0 {
		p, s.spare = s.spare[n-1], s.spare[:n-1]
	} else {
		p = &piece{walker: s.codec.newWalker()}
	}
	p.wire = view{s.buffer.wire[:to-s.buffer.start], s.buffer.start}
	p.walker.maxPayload = s.walker.maxPayload
	p.from = from * 8
	p.walker.reset(p.from)
	p.walker.lengths[0] = frameBits
	return p
}
