package cfb

import (
	"math/bits"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	// salvageReach is how much wire a Salvager holds while it waits for a
	// trailer: a frame of the greatest size, and the one that follows it.
	salvageReach = 2 * (frame.RestartSize + frame.MaxPayload + frame.TrailerSize + window)

	// maxFailures bounds the failed trailers that are kept for a later frame to explain.
	maxFailures = 4096
	// sampleSize is how much verified plaintext is kept, to judge guesses by.
	sampleSize = 1024

	// tolerance is by how many bytes a stretch of wire may differ from the length of a
	// frame, and still be taken for that frame. It is half a restart, so that frames
	// with and without one can be told apart.
	tolerance = frame.RestartSize / 2
)

// A salvager recovers the plaintext of frames that do not verify, without their
// framing. Where the header in a failed trailer looks plausible, it says where the
// payload lies. Elsewhere the salvager goes by how much wire lies between two known
// offsets. What it gives is only a guess, and whoever sees it has a decryption oracle.
type salvager struct {
	*scanner
	expect func(frame.Header) (offset uint64, wanted bool)
	out    []byte // the guesses of the last Next
	split  int    // out[split:] leads up to the frame that Next returned

	active   bool        // whether the wire is in an accepted stream that has not ended
	stream   frame.ID    // that stream
	verified uint64      // the offset after its last accepted frame
	size     int         // its longest payload so far
	format   frame.Flags // its flags that are the format's own
	sample   []byte      // some of its plaintext

	at       int64           // the wire bit up to which all is accounted for
	offset   uint64          // the plaintext offset that belongs there
	overflow bool            // whether wire after the last trailer had to be forgotten
	failures []failedTrailer // those after at that do not yet fit an accepted stream
}

// A failedTrailer is a trailer that did not verify.
type failedTrailer struct {
	marker int64
	frame.Header
}

// NewSalvager returns a Salvager at the start of a wire.
func (c *Codec) NewSalvager(expect func(frame.Header) (offset uint64, wanted bool)) frame.Salvager {
	s := &salvager{scanner: c.newScanner(frame.ScanOptions{}), expect: expect}
	s.scanner.salvager = s
	s.walker.onFailure = s.failed
	return s
}

func (s *salvager) Reset(offset int64) {
	s.scanner.Reset(offset)
	s.resume(false)
}

func (s *salvager) Next() (frame.Frame, bool) {
	s.out = s.out[:0]
	f, ok := s.scanner.Next()
	s.split = len(s.out)
	if !ok {
		return f, false
	}
	if offset, wanted := s.expect(f.Header); wanted {
		s.accept(f, offset)
	} else {
		s.resume(s.active && f.Stream == s.stream)
	}
	return f, true
}

func (s *salvager) Guesses() (after, before []byte) { return s.out[:s.split], s.out[s.split:] }

// accept takes a wanted frame. First it salvages the plaintext between offset, which
// the frame's stream has reached, and the frame itself.
func (s *salvager) accept(f frame.Frame, offset uint64) {
	if f.Stream != s.stream {
		s.stream = f.Stream
		s.verified, s.offset = offset, offset
		s.size = 0
	}
	s.format = f.Flags & frame.ProtocolFlags
	if f.Length > 0 && f.Flags&frame.Control == 0 {
		s.size = max(s.size, f.Length)
		s.sample = append(s.sample[:0], f.Payload[:min(f.Length, sampleSize)]...)
	}
	for _, trailer := range s.failures {
		if trailer.Offset < f.Offset && s.trusts(trailer) {
			s.upToTrailer(trailer)
		}
	}
	if f.Offset > s.offset {
		s.guess(s.walker.start, f.Offset-s.offset)
	}
	s.verified = f.Next().Offset
	s.offset = s.verified
	s.resume(f.Flags&frame.Final == 0)
}

func (s *salvager) LastGuess() []byte {
	s.out = s.out[:0]
	s.split = 0
	end := s.tape.Ready() * 8
	if s.active && !s.overflow && end-s.at > (frame.RestartSize+frame.TrailerSize+tolerance)*8 {
		s.wholeFrames(end)
		s.emit(s.at+bitsBeforePayload(s.usualFlags(s.size)), end)
	}
	return s.out
}

// resume starts afresh at the end of the last verified frame.
func (s *salvager) resume(active bool) {
	s.active = active
	s.at = s.walker.end
	s.overflow = false
	s.failures = s.failures[:0]
}

// earliestNeeded returns the first wire byte that the Salvager may still read.
func (s *salvager) earliestNeeded() int64 {
	if excess := s.tape.Ready() - salvageReach - s.at/8; excess > 0 {
		s.at += excess * 8
		s.overflow = true
	}
	return s.at/8 - 1
}

// failed is told of each trailer whose tag fails. It salvages that frame at once if
// the trailer fits the current stream, and otherwise keeps the trailer for accept.
func (s *salvager) failed(trailer failedTrailer) {
	if s.active && s.trusts(trailer) {
		s.upToTrailer(trailer)
		s.failures = s.failures[:0]
		return
	}
	if len(s.failures) == maxFailures {
		s.failures = slices.Delete(s.failures, 0, maxFailures/2)
	}
	s.failures = append(s.failures, trailer)
}

// trusts reports whether a failed trailer has a plausible header: that of a data
// frame of the current stream, which has not been accounted for yet.
func (s *salvager) trusts(trailer failedTrailer) bool {
	return trailer.marker >= s.at && trailer.Stream == s.stream && trailer.Offset >= s.verified &&
		trailer.Version == frame.Version && trailer.Length <= frame.MaxPayload && s.isData(trailer.Header)
}

func (s *salvager) isData(h frame.Header) bool {
	flags := h.Flags &^ (frame.Restart | frame.Final)
	return flags == 0 && h.Count == 0 || s.format != 0 && flags&^frame.ProtocolFlags == 0
}

// upToTrailer salvages the frame that ends in trailer, and any frames before it whose
// trailers were too damaged to be found.
func (s *salvager) upToTrailer(trailer failedTrailer) {
	// Under heavy damage no frame may verify to show the sender's frame size. A length
	// that divides its own offset is very likely to be that size.
	if trailer.Length > s.size && trailer.Offset > 0 && trailer.Offset%uint64(trailer.Length) == 0 {
		s.size = trailer.Length
	}
	if start := s.walker.startOf(trailer.marker, trailer.Header); trailer.Offset > s.offset && start > s.at+frame.TrailerSize*8 {
		s.guess(start, trailer.Offset-s.offset)
		s.at = start
	}
	if trailer.Length > 0 {
		s.emit(s.at+bitsBeforePayload(trailer.Flags), trailer.marker-s.padding(trailer.Length))
	}
	s.at = trailer.marker + frame.TrailerSize*8
	s.offset = trailer.Next().Offset
	s.overflow = false
}

// guess salvages the wire from s.at up to the bit to. That stretch has no plausible
// trailer. All that is known is how many bytes of plaintext are missing there.
func (s *salvager) guess(to int64, missing uint64) {
	length := int(min(missing, frame.MaxPayload))
	surplus := (to-s.at)/8 - int64(s.signer.codec.WireSize(length, 0))
	isOneFrame := -tolerance < surplus && surplus < frame.RestartSize+tolerance

	flags := s.usualFlags(length)
	if s.offset == 0 || isOneFrame && surplus >= tolerance {
		flags = frame.Restart
	}
	if length > s.size && !isOneFrame {
		s.wholeFrames(to)
		length, flags = s.size, s.usualFlags(s.size)
	}
	s.emit(s.at+bitsBeforePayload(flags), to-frame.TrailerSize*8-s.padding(length))
}

// wholeFrames salvages frames of the usual size for as long as more than a
// trailer is left after them.
func (s *salvager) wholeFrames(to int64) {
	flags := s.usualFlags(s.size)
	size := int64(s.signer.codec.WireSize(s.size, flags)) * 8
	for ; s.size > 0 && to-s.at > size+frame.TrailerSize*8; s.at += size {
		s.emit(s.at+bitsBeforePayload(flags), s.at+bitsBeforePayload(flags)+int64(s.size)*8)
	}
}

// usualFlags returns the flags that the sender gives a frame of this length. A stream
// that uses any of the format's own flags has parity, and then every frame restarts.
func (s *salvager) usualFlags(length int) frame.Flags {
	if s.format != 0 {
		return frame.Restart
	}
	return usualFlags(length)
}

// bitsBeforePayload returns how many bits of a frame come before its payload.
func bitsBeforePayload(flags frame.Flags) int64 {
	if flags&frame.Restart != 0 {
		return frame.RestartSize * 8
	}
	return 0
}

// padding returns how many bits lie between a payload of this length and its trailer.
func (s *salvager) padding(length int) int64 {
	return int64(s.signer.codec.padded(length)-length) * 8
}

// emit gives out the plaintext between two bits. If they are not whole bytes
// apart, bits slipped somewhere between: the front is then read from one end
// and the back from the other.
func (s *salvager) emit(from, to int64) {
	if to-from < 8 {
		return
	}
	plaintext, n := s.tape.View().Plaintext, int((to-from)/8)
	if (to-from)%8 == 0 {
		s.out = append(s.out, bytesAt(plaintext, from, n, &s.shiftedWire)...)
		return
	}
	if (to-from)%8 > 4 { // bits were more likely lost than gained
		n++
	}
	s.out = append(s.out, bytesAt(plaintext, from, n-1, &s.shiftedWire)...)
	front := s.out[len(s.out)-(n-1):]
	back := bytesAt(plaintext, to-int64(n-1)*8, n-1, &s.shiftedWire)
	slip := likeliestSlip(front, back, s.sample)
	s.out = append(append(s.out[:len(s.out)-len(front)+slip], 0), back[slip:]...)
}

// likeliestSlip returns the index that makes front[:i] and back[i:] look most
// like the sample. Nothing but the plaintext's redundancy can show where a slip
// is, so on random data this is a blind guess.
func likeliestSlip(front, back, sample []byte) int {
	var counts [256]uint
	for _, b := range sample {
		counts[b]++
	}
	var slip, best, score int
	for i := range front {
		score += bits.Len(counts[front[i]]) - bits.Len(counts[back[i]])
		if score >= best {
			slip, best = i+1, score
		}
	}
	return slip
}
