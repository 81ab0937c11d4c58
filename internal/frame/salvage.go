package frame

import (
	"math/bits"
	"slices"
)

const (
	// salvageReach is how much wire a Salvager holds while it waits for a
	// trailer: a frame of the greatest size, and the one that follows it.
	salvageReach = 2 * (RestartSize + MaxPayload + TrailerSize + window)
	maxMarks     = 4096
	sampleSize   = 1024

	// tolerance is how far a length may be off before it means other framing.
	tolerance = RestartSize / 2
)

// A Salvager recovers the plaintext of frames that do not verify, without their
// framing. It goes by a failed trailer where that looks sound, and otherwise by
// how much wire lies between two known offsets. What it gives is a guess, and a
// decryption oracle.
//
// After each frame from the Scanner, call Accept or Reject before anything else.
type Salvager struct {
	scanner *Scanner
	out     []byte
	taken   int // how much of out Take has returned

	active   bool   // whether the wire is in an accepted stream that has not ended
	stream   ID     // that stream
	verified uint64 // the offset after its last accepted frame
	size     int    // its longest payload so far
	sample   []byte // some of its plaintext

	at       int64  // the wire bit up to which all is accounted for
	offset   uint64 // the plaintext offset that belongs there
	overflow bool   // whether wire after the last trailer had to be forgotten
	marks    []mark // failed trailers after at, of no stream yet accepted
}

// A mark is a trailer that did not verify.
type mark struct {
	marker int64
	Header
}

// Salvage attaches a Salvager to a Scanner that is at the start of its wire.
func (s *Scanner) Salvage() *Salvager {
	s.salvager = &Salvager{scanner: s}
	return s.salvager
}

// Take returns what was salvaged since the last call. It is valid until Recycle.
func (v *Salvager) Take() []byte {
	out := v.out[v.taken:]
	v.taken = len(v.out)
	return out
}

// Recycle reuses the memory of all that Take has returned.
func (v *Salvager) Recycle() { v.out, v.taken = append(v.out[:0], v.out[v.taken:]...), 0 }

// Accept salvages what stands for the plaintext from offset up to the frame.
func (v *Salvager) Accept(f Frame, offset uint64) {
	if f.Stream != v.stream {
		v.stream, v.verified, v.offset, v.size = f.Stream, offset, offset, 0
	}
	v.size = max(v.size, f.Length)
	if f.Length > 0 {
		v.sample = append(v.sample[:0], f.Payload[:min(f.Length, sampleSize)]...)
	}
	for _, m := range v.marks {
		if m.Offset < f.Offset && v.trusts(m) {
			v.upToTrailer(m)
		}
	}
	if f.Offset > v.offset {
		v.guess(f.start, f.Offset-v.offset)
	}
	v.verified = f.Next().Offset
	v.offset = v.verified
	v.resume(f.Flags&Final == 0)
}

// Reject passes over a frame that is a repeat, or of another stream.
func (v *Salvager) Reject(f Frame) { v.resume(v.active && f.Stream == v.stream) }

// End salvages the frames that the end of the wire cut short.
func (v *Salvager) End() {
	end := v.scanner.tape.Ready() * 8
	if v.active && !v.overflow && end-v.at > (RestartSize+TrailerSize+tolerance)*8 {
		v.wholeFrames(end)
		v.emit(v.at+lead(usualFlags(v.size)), end)
	}
}

func (v *Salvager) resume(active bool) {
	v.active, v.at, v.overflow, v.marks = active, v.scanner.end, false, v.marks[:0]
}

// needs returns the first wire byte that the Salvager may still read.
func (v *Salvager) needs() int64 {
	if excess := v.scanner.tape.Ready() - salvageReach - v.at/8; excess > 0 {
		v.at += excess * 8
		v.overflow = true
	}
	return v.at/8 - 1
}

func (v *Salvager) failed(m mark) {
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

func (v *Salvager) trusts(m mark) bool {
	return m.marker >= v.at && m.Stream == v.stream && m.Offset >= v.verified &&
		m.Version == Version && m.Count == 0 && m.Flags&^(Restart|Final) == 0 && m.Length <= MaxPayload
}

// upToTrailer salvages the frame that ends in m, and those before it whose
// trailers were hit.
func (v *Salvager) upToTrailer(m mark) {
	// A length that divides its offset is the sender's frame size, which heavy
	// damage may leave no verified frame to show.
	if m.Length > v.size && m.Offset > 0 && m.Offset%uint64(m.Length) == 0 {
		v.size = m.Length
	}
	if start := v.scanner.start(m.marker, m.Header); m.Offset > v.offset && start > v.at+TrailerSize*8 {
		v.guess(start, m.Offset-v.offset)
		v.at = start
	}
	if m.Length > 0 {
		v.emit(v.at+lead(m.Flags), m.marker-v.padding(m.Length))
	}
	v.at, v.offset, v.overflow = m.marker+TrailerSize*8, m.Next().Offset, false
}

// guess salvages the wire up to a bit, which stands for missing bytes of
// plaintext and has no sound trailer.
func (v *Salvager) guess(to int64, missing uint64) {
	length := int(min(missing, MaxPayload))
	surplus := (to-v.at)/8 - int64(v.scanner.signer.suite.WireSize(length, 0))
	isOneFrame := -tolerance < surplus && surplus < RestartSize+tolerance

	flags := usualFlags(length)
	if v.offset == 0 || isOneFrame && surplus >= tolerance {
		flags = Restart
	}
	if length > v.size && !isOneFrame {
		v.wholeFrames(to)
		length, flags = v.size, usualFlags(v.size)
	}
	v.emit(v.at+lead(flags), to-TrailerSize*8-v.padding(length))
}

// wholeFrames salvages frames of the usual size for as long as more than a
// trailer is left after them.
func (v *Salvager) wholeFrames(to int64) {
	flags := usualFlags(v.size)
	size := int64(v.scanner.signer.suite.WireSize(v.size, flags)) * 8
	for ; v.size > 0 && to-v.at > size+TrailerSize*8; v.at += size {
		v.emit(v.at+lead(flags), v.at+lead(flags)+int64(v.size)*8)
	}
}

// lead returns how many bits of a frame come before its payload.
func lead(flags Flags) int64 {
	if flags&Restart != 0 {
		return RestartSize * 8
	}
	return 0
}

func (v *Salvager) padding(length int) int64 {
	return int64(v.scanner.signer.suite.padded(length)-length) * 8
}

// emit gives out the plaintext between two bits. If they are not whole bytes
// apart, bits slipped somewhere between: the front is then read from one end
// and the back from the other.
func (v *Salvager) emit(from, to int64) {
	if to-from < 8 {
		return
	}
	s, n := v.scanner, int((to-from)/8)
	if (to-from)%8 == 0 {
		v.out = append(v.out, view(s.tape.Plain, from, n, &s.wire)...)
		return
	}
	if (to-from)%8 > 4 { // bits were more likely lost than gained
		n++
	}
	v.out = append(v.out, view(s.tape.Plain, from, n-1, &s.wire)...)
	front := v.out[len(v.out)-(n-1):]
	back := view(s.tape.Plain, to-int64(n-1)*8, n-1, &s.wire)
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
	slip, best, score := 0, 0, 0
	for i := range front {
		score += bits.Len(counts[front[i]]) - bits.Len(counts[back[i]])
		if score >= best {
			slip, best = i+1, score
		}
	}
	return slip
}
