package envelope

import (
	"bytes"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/parity"
)

const (
	// Each key costs a search of the unexplained wire, so only the latest maxKeys are kept,
	// and of those whose streams are over, maxEndedKeys. A key that was dropped
	// comes back with the next copy of its envelope, and what it has missed by then
	// shows as a gap in its stream.
	maxKeys      = 16
	maxEndedKeys = 2

	// readAhead is how far the backlog may run ahead of a stream's scanner.
	readAhead = 256 << 10
)

// ScanOptions are a Scanner's settings.
type ScanOptions struct {
	// Follow goes on looking for envelopes while a stream is under way. Without it,
	// that search rests from a stream's first frame until its end.
	Follow bool

	// Start is the wire offset of the first byte that the Scanner is given, and
	// SearchFrom an offset before which there is known to be no envelope.
	Start, SearchFrom int64

	// Rewind, if set, moves the source back to offset 0, and reports whether that has
	// worked. The Scanner then keeps little of the wire before the first key.
	Rewind func() bool
}

// A Scanner finds the frames of streams whose keys are in the wire. It gives
// them as a frame.Scanner does, but for three things. Their IDs are those of a
// Namer. A copy of an envelope does not count as skipped wire if its voucher
// matches. And a voucher that does not match is left out, as if it had been damaged.
type Scanner struct {
	*Opener
	opts    ScanOptions
	backlog backlog

	envelopes walk       // under the public key
	streams   []*keyWalk // the latest first
	settled   bool       // whether only streams[0] is searched for

	key      *keys.Key // of the last frame that was given out, or nil
	verified int64     // where that frame ends

	// rewoundAt is where the envelope is for which the wire was started again. None
	// before it opens, so no further key can come there.
	rewoundAt int64
}

// A keyWalk looks for the frames of one key that an envelope has given.
type keyWalk struct {
	walk
	key   *keys.Key
	namer Namer
	ended bool // whether its last frame was the final one of a stream
}

// NewScanner returns a Scanner for an Unwrapping key.
func NewScanner(key *keys.Key, opts ScanOptions) (*Scanner, error) {
	public, err := PublicCodec()
	if err != nil {
		return nil, err
	}
	s := &Scanner{Opener: NewOpener(key), opts: opts, backlog: backlog{start: opts.Start, end: opts.Start}}
	s.envelopes = walk{scanner: public.NewScanner(frame.ScanOptions{MaxPayload: PieceSize}), backlog: &s.backlog, isLean: true}
	s.envelopes.startAt(max(opts.Start, opts.SearchFrom))
	return s, nil
}

// Key returns the key of the last frame that Next returned.
func (s *Scanner) Key() *keys.Key { return s.key }

// Fill appends what one Read of r gives.
func (s *Scanner) Fill(r io.Reader) (int, error) {
	keep := int64(backlogSize)
	canRewind := s.opts.Rewind != nil && len(s.streams) == 0
	if s.key == nil && (canRewind || s.backlog.end < s.rewoundAt) {
		keep = shortBacklog
	}
	return s.backlog.fill(r, max(s.verified, s.backlog.end-keep))
}

// WantsMore is as for a frame.Scanner.
func (s *Scanner) WantsMore() bool {
	return s.settled && s.backlog.end-s.streams[0].fed < readAhead && s.backlog.end-s.verified < backlogSize/2
}

// Buffered is as for a frame.Scanner, but counts one frame at the most: one that
// Next is sure not to leave out.
func (s *Scanner) Buffered() int {
	if !s.settled {
		return 0
	}
	stream := s.streams[0]
	if !stream.hasNext && stream.scanner.Buffered() > 0 {
		stream.next, stream.hasNext = stream.scanner.Next()
	}
	if stream.hasNext && !IsVoucher(stream.next) {
		return 1
	}
	return 0
}

// Tail is as for a frame.Scanner.
func (s *Scanner) Tail() (offset, length int64) { return s.verified, s.backlog.end - s.verified }

// Next is as for a frame.Scanner.
func (s *Scanner) Next() (frame.Frame, bool) {
	for {
		stream := s.earliest()
		if stream == nil {
			return frame.Frame{}, false
		}
		f := stream.take()
		if s.account(&f) {
			f.Stream = stream.namer.Name(f.Stream)
			s.note(stream, f)
			return f, true
		}
	}
}

// earliest returns the key whose next frame comes first in the wire, or nil.
func (s *Scanner) earliest() *keyWalk {
	// Where one frame follows another, there is no room for an envelope or another key's
	// frame. So on a clean wire the other searches have next to nothing to do.
	if len(s.streams) > 0 {
		latest := s.streams[0]
		if latest.peek() && latest.next.WireOffset == s.verified {
			return latest
		}
	}
	s.envelopes.skipTo(s.verified)
	for _, stream := range s.streams {
		stream.skipTo(s.verified)
	}
	s.findKeys()
	var first *keyWalk
	for _, stream := range s.streams {
		if stream.peek() && (first == nil || stream.next.WireOffset < first.next.WireOffset) {
			first = stream
		}
	}
	return first
}

// account works out the wire that was skipped before a frame, and reports
// whether the frame is to be given out.
func (s *Scanner) account(f *frame.Frame) bool {
	f.Skipped = f.WireOffset - s.verified
	if f.Skipped < 0 {
		return false
	}
	end := f.WireOffset + int64(f.Length+frame.TrailerSize)
	if IsVoucher(*f) {
		length := int64(vouchedLength(f.Payload))
		if length > min(maxCopy, f.Skipped, f.WireOffset-s.backlog.start) {
			return false
		}
		wire := make([]byte, length)
		s.backlog.store.Get(wire, uint64(f.WireOffset-length))
		if !bytes.Equal(voucherFor(wire), f.Payload) {
			return false
		}
		f.WireOffset -= length
		f.Skipped -= length
	}
	s.verified = end
	return true
}

// note decides from a frame that is given out which keys to search under next.
func (s *Scanner) note(stream *keyWalk, f frame.Frame) {
	s.key = stream.key
	stream.ended = f.Flags&frame.Final != 0
	if !s.settled {
		s.streams = slices.DeleteFunc(s.streams, func(other *keyWalk) bool { return other == stream || !s.opts.Follow })
		s.streams = slices.Insert(s.streams, 0, stream)
		s.settled = !s.opts.Follow
	}
	// After its end, a second stream must be seen for what it is. It would otherwise
	// pass for padding, and go unread without a word.
	if s.settled && parity.SaysEnd(f) {
		s.envelopes.startAt(s.verified)
		s.settled = false
		s.opts.Follow = true
	}
}

// findKeys starts a walk under each new key in the backlog. It looks no further
// than the next frame of a key that it has, so that no envelope is opened early.
func (s *Scanner) findKeys() {
	comesFirst := func(stream *keyWalk) bool {
		return stream.peek() && stream.next.WireOffset < s.envelopes.next.WireOffset
	}
	for !s.settled && s.envelopes.peek() && !slices.ContainsFunc(s.streams, comesFirst) {
		key := s.Add(s.envelopes.take())
		isKnown := slices.ContainsFunc(s.streams, func(stream *keyWalk) bool { return stream.key == key })
		if key != nil && !isKnown {
			s.rewindIfLate()
			s.addKey(key)
		}
	}
}

func (s *Scanner) addKey(key *keys.Key) {
	endedKeys := 0
	s.streams = slices.DeleteFunc(s.streams, func(stream *keyWalk) bool {
		if stream.ended {
			endedKeys++
		}
		return stream.ended && endedKeys > maxEndedKeys
	})
	// The public codec has been made, so this one cannot fail.
	scanner := keys.Must(codec.New(key, keys.SealedFormat)).NewScanner(frame.ScanOptions{})
	stream := &keyWalk{walk: walk{scanner: scanner, backlog: &s.backlog}, key: key, namer: NewNamer(key)}
	stream.startAt(max(s.backlog.start, s.verified))
	stream.isLean = s.backlog.end-stream.fed > backlogSize/2
	s.streams = slices.Insert(s.streams[:min(len(s.streams), maxKeys-1)], 0, stream)
}

// rewindIfLate starts the wire again, once, if the backlog has forgotten some of
// it before any frame was given out. The first stream's start may be in that part.
func (s *Scanner) rewindIfLate() {
	if s.key != nil || s.backlog.start == 0 || s.opts.Rewind == nil || !s.opts.Rewind() {
		return
	}
	s.opts.Rewind = nil
	s.rewoundAt = s.envelopes.next.WireOffset
	s.backlog.clear()
	s.streams = nil
	s.envelopes.startAt(s.opts.SearchFrom)
}
