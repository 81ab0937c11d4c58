package envelope

import (
	"bytes"
	"crypto/subtle"
	"io"
	"slices"

	"github.com/sssc/sssc/internal/keys"
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/codec"
	"github.com/sssc/sssc/internal/stream/reorder"
)

const (
	// backlogSize is how much unexplained wire is kept for a key that comes later.
	backlogSize = 32 << 20
	// maxKeys is how many keys the wire is searched under at once.
	maxKeys = 8
	// readAhead is how far the backlog may run ahead of a stream's scanner.
	readAhead = 256 << 10
)

// ScanOptions are a Scanner's settings.
type ScanOptions struct {
	// Format names the frames of the streams, as for codec.New.
	Format string
	// Follow goes on looking for envelopes after a stream has been found.
	Follow bool
	// Rewind, if set, tries to move the source back to its start. It is called
	// if the first key comes too late for the backlog.
	Rewind func() bool
}

// A Scanner finds the frames of streams whose keys are in the wire. It gives
// them as a frame.Scanner does, but for two things. A copy of an envelope is not
// skipped wire if its voucher matches, and a voucher that does not match is left
// out, as if it had been damaged itself.
type Scanner struct {
	ScanOptions
	*Opener
	public  *search
	settled bool // on one stream, so that the others and the public search rest
	streams []*search
	key     *keys.Key // of the last frame

	backlog  reorder.Store
	kept     int64 // the backlog begins here
	end      int64 // and ends here
	verified int64 // the end of the last frame that was given out
}

// A search is the way of one scanner through the backlog.
type search struct {
	frame.Scanner
	owner  *Scanner
	key    *keys.Key
	rename frame.ID
	fed    int64
	next   frame.Frame
	found  bool // whether next is set
}

// NewScanner returns a Scanner for a key that has Unwrap.
func NewScanner(key *keys.Key, opts ScanOptions) (*Scanner, error) {
	public, err := PublicCodec()
	if err != nil {
		return nil, err
	}
	s := &Scanner{ScanOptions: opts, Opener: NewOpener(key)}
	s.public = &search{Scanner: public.NewScanner(frame.ScanOptions{MaxPayload: PieceSize}), owner: s}
	return s, nil
}

// Key returns the key of the last frame that Next returned.
func (s *Scanner) Key() *keys.Key { return s.key }

// Rename returns what is XORed into the IDs of a key's streams. Whoever makes a
// key may give its stream any ID, and frames under two keys must never combine.
func Rename(key *keys.Key) frame.ID {
	return frame.ID(key.Derive("envelope/2", "name", len(frame.ID{})))
}

// Fill appends what one Read of r gives.
func (s *Scanner) Fill(r io.Reader) (int, error) {
	s.kept = max(s.kept, s.verified, s.end-backlogSize)
	s.backlog.DropBefore(uint64(s.kept))
	s.backlog.Shrink()
	n, err := r.Read(s.backlog.Space(uint64(s.end)))
	s.end += int64(n)
	return n, err
}

// WantsMore is as for a frame.Scanner.
func (s *Scanner) WantsMore() bool {
	return s.settled && s.end-s.streams[0].fed < readAhead && s.end-s.verified < backlogSize/2
}

// Buffered is as for a frame.Scanner, but counts one frame at the most: one that
// Next has looked at, and will not leave out.
func (s *Scanner) Buffered() int {
	if !s.settled {
		return 0
	}
	q := s.streams[0]
	if !q.found && q.Buffered() > 0 {
		q.next, q.found = q.Next()
	}
	if q.found && !IsVoucher(q.next) {
		return 1
	}
	return 0
}

// Tail is as for a frame.Scanner.
func (s *Scanner) Tail() (offset, length int64) { return s.verified, s.end - s.verified }

// Next is as for a frame.Scanner.
func (s *Scanner) Next() (frame.Frame, bool) {
	for {
		s.findKeys()
		var first *search
		for _, stream := range s.streams {
			if stream.peek() && (first == nil || stream.next.WireOffset < first.next.WireOffset) {
				first = stream
			}
		}
		if first == nil {
			return frame.Frame{}, false
		}
		first.found = false
		if f := first.next; s.account(&f) {
			subtle.XORBytes(f.Stream[:], f.Stream[:], first.rename[:])
			s.settleOn(first)
			return f, true
		}
	}
}

// account works out the wire that was skipped before a frame, and reports
// whether the frame is to be given out.
func (s *Scanner) account(f *frame.Frame) bool {
	if f.Skipped = f.WireOffset - s.verified; f.Skipped < 0 {
		return false
	}
	end := f.WireOffset + int64(f.Length+frame.TrailerSize)
	if IsVoucher(*f) {
		length := int64(vouchedLength(f.Payload))
		if length > min(maxCopy, f.Skipped, f.WireOffset-s.kept) {
			return false
		}
		wire := make([]byte, length)
		s.backlog.Get(wire, uint64(f.WireOffset-length))
		if !bytes.Equal(voucherFor(wire), f.Payload) {
			return false
		}
		f.WireOffset -= length
		f.Skipped -= length
	}
	s.verified = end
	return true
}

// settleOn notes that a key has a stream. Without Follow, no other is of interest.
func (s *Scanner) settleOn(stream *search) {
	s.key = stream.key
	if s.settled {
		return
	}
	s.streams = slices.DeleteFunc(s.streams, func(other *search) bool { return other == stream || !s.Follow })
	s.streams = slices.Insert(s.streams, 0, stream)
	s.settled = !s.Follow
}

// LookForMore follows from here on, if the Scanner did not.
func (s *Scanner) LookForMore() {
	if s.settled {
		s.public.Reset(s.verified)
		s.public.fed = s.verified
		s.public.found = false
	}
	s.settled = false
	s.Follow = true
}

// findKeys starts a search under each new key in the backlog. Once a stream is
// under way, it looks no further than that stream's next frame.
func (s *Scanner) findKeys() {
	comesFirst := func(stream *search) bool { return stream.peek() && stream.next.WireOffset < s.public.next.WireOffset }
	for !s.settled && s.public.peek() && !slices.ContainsFunc(s.streams, comesFirst) {
		s.public.found = false
		key := s.Add(s.public.next)
		if key == nil || slices.ContainsFunc(s.streams, func(stream *search) bool { return stream.key == key }) {
			continue
		}
		s.rewind()
		stream := &search{owner: s, key: key, rename: Rename(key), fed: max(s.kept, s.verified)}
		stream.Scanner = keys.Must(codec.New(key, s.Format)).NewScanner(frame.ScanOptions{})
		stream.Reset(stream.fed)
		s.streams = slices.Insert(s.streams[:min(len(s.streams), maxKeys-1)], 0, stream)
	}
}

// rewind starts the wire again, if no frame was given out and some is forgotten.
func (s *Scanner) rewind() {
	if s.key != nil || s.kept == 0 || s.Rewind == nil || !s.Rewind() {
		return
	}
	s.Rewind = nil
	s.backlog = reorder.Store{}
	s.kept, s.end = 0, 0
	s.streams = nil
	s.public.Reset(0)
	s.public.fed = 0
}

// peek looks for the search's next frame, and reports whether there is one.
func (q *search) peek() bool {
	for !q.found {
		for q.fed < q.owner.end && q.WantsMore() {
			q.Fill(q)
		}
		if q.next, q.found = q.Next(); q.found || q.fed == q.owner.end {
			break
		}
		q.Fill(q)
	}
	return q.found
}

// Read gives the search's scanner the wire that it has not had.
func (q *search) Read(p []byte) (int, error) {
	p = p[:min(int64(len(p)), q.owner.end-q.fed)]
	q.owner.backlog.Get(p, uint64(q.fed))
	q.fed += int64(len(p))
	return len(p), nil
}
