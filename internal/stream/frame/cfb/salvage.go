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
	maxMarks     = 4096
	sampleSize   = 1024

	// tolerance is how far a length may be off before it means other framing.
	tolerance = frame.RestartSize / 2
)

// A salvager recovers the plaintext of frames that do not verify, without their
// framing. It goes by a failed trailer where that looks sound, and otherwise by
// how much wire lies between two known offsets. What it gives is a guess, and a
// decryption oracle.
type salvager struct {
	*scanner
	expect func(frame.Header) (offset uint64, wanted bool)
	out    []byte // the guesses of the last Next
	split  int    // those from here on lead up to its frame

	active   bool        // whether the wire is in an accepted stream that has not ended
	stream   frame.ID    // that stream
	verified uint64      // the offset after its last accepted frame
	size     int         // its longest payload so far
	format   frame.Flags // its flags that are the format's own
	sample   []byte      // some of its plaintext

	at       int64  // the wire bit up to which all is accounted for
	offset   uint64 // the plaintext offset that belongs there
	overflow bool   // whether wire after the last trailer had to be forgotten
	marks    []mark // failed trailers after at, of no stream yet accepted
}

// A mark is a trailer that did not verify.
type mark struct {
	marker int64
	frame.Header
}

// NewSalvager returns a Salvager at the start of a wire.
func (c *Codec) NewSalvager(expect func(frame.Header) (offset uint64, wanted bool)) frame.Salvager {
	v := &salvager{scanner: c.newScanner(frame.ScanOptions{}), expect: expect}
	v.scanner.salvager = v
	v.walker.onFailure = v.failed
	return v
}

func (v *salvager) Reset(offset int64) {
	v.scanner.Reset(offset)
	v.resume(false)
}

func (v *salvager) Next() (frame.Frame, bool) {
	v.out = v.out[:0]
	f, ok := v.scanner.Next()
	v.split = len(v.out)
	if !ok {
		return f, false
	}
	if offset, wanted := v.expect(f.Header); wanted {
		v.accept(f, offset)
	} else {
		v.resume(v.active && f.Stream == v.stream)
	}
	return f, true
}

func (v *salvager) Guesses() (after, before []byte) { return v.out[:v.split], v.out[v.split:] }

// accept salvages what stands for the plaintext from offset up to the frame.
func (v *salvager) accept(f frame.Frame, offset uint64) {
	if f.Stream != v.stream {
		v.stream = f.Stream
		v.verified, v.offset = offset, offset
		v.size = 0
	}
	v.format = f.Flags & frame.ProtocolFlags
	if f.Length > 0 && f.Flags&frame.Control == 0 {
		v.size = max(v.size, f.Length)
		v.sample = append(v.sample[:0], f.Payload[:min(f.Length, sampleSize)]...)
	}
	for _, m := range v.marks {
		if m.Offset < f.Offset && v.trusts(m) {
			v.upToTrailer(m)
		}
	}
	if f.Offset > v.offset {
		v.guess(v.walker.start, f.Offset-v.offset)
	}
	v.verified = f.Next().Offset
	v.offset = v.verified
	v.resume(f.Flags&frame.Final == 0)
}

func (v *salvager) LastGuess() []byte {
	v.out = v.out[:0]
	v.split = 0
	end := v.tape.Ready() * 8
	if v.active && !v.overflow && end-v.at > (frame.RestartSize+frame.TrailerSize+tolerance)*8 {
		v.wholeFrames(end)
		v.emit(v.at+lead(v.usualFlags(v.size)), end)
	}
	return v.out
}

func (v *salvager) resume(active bool) {
	v.active = active
	v.at = v.walker.end
	v.overflow = false
	v.marks = v.marks[:0]
}

// needs returns the first wire byte that the Salvager may still read.
func (v *salvager) needs() int64 {
	if excess := v.tape.Ready() - salvageReach - v.at/8; excess > 0 {
		v.at += excess * 8
		v.overflow = true
	}
	return v.at/8 - 1
}

func (v *salvager) failed(m mark) {
	if v.active && v.trusts(m) {
		v.upToTrailer(m)
		v.marks = v.marks[:0]
		return
	}
	if len(v.marks) == maxMarks {
		v.marks = slices.Delete(v.marks, 0, maxMarks/2)
	}
	v.marks = append(v.marks, m)
}

func (v *salvager) trusts(m mark) bool {
	return m.marker >= v.at && m.Stream == v.stream && m.Offset >= v.verified &&
		m.Version == frame.Version && m.Length <= frame.MaxPayload && v.isData(m.Header)
}

func (v *salvager) isData(h frame.Header) bool {
	flags := h.Flags &^ (frame.Restart | frame.Final)
	return flags == 0 && h.Count == 0 || v.format != 0 && flags&^frame.ProtocolFlags == 0
}

// upToTrailer salvages the frame that ends in m, and those before it whose
// trailers were hit.
func (v *salvager) upToTrailer(m mark) {
	// A length that divides its offset is the sender's frame size, which heavy
	// damage may leave no verified frame to show.
	if m.Length > v.size && m.Offset > 0 && m.Offset%uint64(m.Length) == 0 {
		v.size = m.Length
	}
	if start := v.walker.startOf(m.marker, m.Header); m.Offset > v.offset && start > v.at+frame.TrailerSize*8 {
		v.guess(start, m.Offset-v.offset)
		v.at = start
	}
	if m.Length > 0 {
		v.emit(v.at+lead(m.Flags), m.marker-v.padding(m.Length))
	}
	v.at = m.marker + frame.TrailerSize*8
	v.offset = m.Next().Offset
	v.overflow = false
}

// guess salvages the wire up to a bit, which stands for missing bytes of
// plaintext and has no sound trailer.
func (v *salvager) guess(to int64, missing uint64) {
	length := int(min(missing, frame.MaxPayload))
	surplus := (to-v.at)/8 - int64(v.signer.codec.WireSize(length, 0))
	isOneFrame := -tolerance < surplus && surplus < frame.RestartSize+tolerance

	flags := v.usualFlags(length)
	if v.offset == 0 || isOneFrame && surplus >= tolerance {
		flags = frame.Restart
	}
	if length > v.size && !isOneFrame {
		v.wholeFrames(to)
		length, flags = v.size, v.usualFlags(v.size)
	}
	v.emit(v.at+lead(flags), to-frame.TrailerSize*8-v.padding(length))
}

// wholeFrames salvages frames of the usual size for as long as more than a
// trailer is left after them.
func (v *salvager) wholeFrames(to int64) {
	flags := v.usualFlags(v.size)
	size := int64(v.signer.codec.WireSize(v.size, flags)) * 8
	for ; v.size > 0 && to-v.at > size+frame.TrailerSize*8; v.at += size {
		v.emit(v.at+lead(flags), v.at+lead(flags)+int64(v.size)*8)
	}
}

// usualFlags returns the flags that a sender gives a frame of this length. With
// flags of the format's own, it has parity, and every frame restarts.
func (v *salvager) usualFlags(length int) frame.Flags {
	if v.format != 0 {
		return frame.Restart
	}
	return usualFlags(length)
}

// lead returns how many bits of a frame come before its payload.
func lead(flags frame.Flags) int64 {
	if flags&frame.Restart != 0 {
		return frame.RestartSize * 8
	}
	return 0
}

func (v *salvager) padding(length int) int64 {
	return int64(v.signer.codec.padded(length)-length) * 8
}

// emit gives out the plaintext between two bits. If they are not whole bytes
// apart, bits slipped somewhere between: the front is then read from one end
// and the back from the other.
func (v *salvager) emit(from, to int64) {
	if to-from < 8 {
		return
	}
	plaintext, n := v.tape.View().Plaintext, int((to-from)/8)
	if (to-from)%8 == 0 {
		v.out = append(v.out, view(plaintext, from, n, &v.shiftedWire)...)
		return
	}
	if (to-from)%8 > 4 { // bits were more likely lost than gained
		n++
	}
	v.out = append(v.out, view(plaintext, from, n-1, &v.shiftedWire)...)
	front := v.out[len(v.out)-(n-1):]
	back := view(plaintext, to-int64(n-1)*8, n-1, &v.shiftedWire)
	slip := likeliestSlip(front, back, v.sample)
	v.out = append(append(v.out[:len(v.out)-len(front)+slip], 0), back[slip:]...)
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
