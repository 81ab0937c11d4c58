package attack

// This file finds A_{N-1}, the key word of the last map but one.
//
// Call that map's output y. It goes whole into the output function (Eq. 21b),
// so the map never merges two probes, and the search by collisions cannot see
// it. But the top byte of the keystream depends on y alone: on its high half,
// and on the top byte of F(y). While the high half stands still, two values of
// y that agree in the top byte of F(y) give the same top byte of keystream.
//
// The maps before it are known by now, so the attacker can give this map any
// inputs at all. A sweep varies only those bytes of the inputs that reach one
// low byte of y, which is
//
//	S[l ^ b ^ S[h ^ u]]
//
// in the notation of rank.go. Under the right lane key (h, l), the keystream's
// top bits are a function of what that byte adds to the top byte of F(y). Under
// a wrong one, a few samples contradict that.

import "github.com/sssc/sssc/wlh"

const (
	// sweepSamples is enough even at unit 1, where a sample shows a single bit.
	// The samples fall into at most 64 classes, so about 46 of them repeat a
	// class, and each repeat halves the 2^16 wrong lane keys.
	sweepSamples = 96
	// maxLaneKeys bounds the work when an S-box lets many lane keys look alike.
	maxLaneKeys = 4
)

// A sweep is a series of inputs to map N-1 that differ in one lane only.
type sweep struct {
	lane    int // 0 or 1: the byte of y that varies
	samples [sweepSamples]sweepSample
}

type sweepSample struct {
	u    byte // the lane's byte of the high half of F(older input)
	b    byte // the lane's byte of the low half of F(newer input)
	seen byte // the top bits of the keystream word that followed
}

// chooseSweep returns a sweep without its keystream, and the inputs that map
// N-1 must get for it: an older and a newer word for each sample.
func (r *run) chooseSweep(lane int) (*sweep, []uint32) {
	s := &sweep{lane: lane}
	older := r.random.Uint32()
	newer := r.random.Uint32()
	var inputs []uint32
	for i := range s.samples {
		sample := sweepSample{u: byte(r.random.Uint32()), b: byte(r.random.Uint32())}
		s.samples[i] = sample
		inputs = append(inputs, unF(withByte(older, lane+2, sample.u)), unF(withByte(newer, lane, sample.b)))
	}
	return s, inputs
}

// laneKeysFitting returns the lane keys, written h<<8 | l, that explain a sweep.
func (r *run) laneKeysFitting(s *sweep, sbox *wlh.SBox) []uint16 {
	// classOf[x] is what the lane's byte S[x] adds to the top byte of F(y).
	var classOf [256]byte
	for x := range classOf {
		classOf[x] = byte(wlh.F(uint32(sbox[x])<<(8*s.lane)) >> 24)
	}
	// An entry counts only under the key that wrote it, which saves clearing.
	type entry struct {
		key  int
		seen byte
	}
	var classes [256]entry
	for class := range classes {
		classes[class].key = -1
	}
	fits := func(key int) bool {
		h, l := byte(key>>8), byte(key)
		for _, sample := range s.samples {
			r.result.Operations++
			class := &classes[classOf[l^sample.b^sbox[h^sample.u]]]
			if class.key == key && class.seen != sample.seen {
				return false
			}
			*class = entry{key, sample.seen}
		}
		return true
	}

	var keys []uint16
	for key := 0; key < laneKeys && len(keys) < maxLaneKeys; key++ {
		if fits(key) {
			keys = append(keys, uint16(key))
		}
	}
	return keys
}

// byteOf returns byte j of a word. Byte 0 is the lowest.
func byteOf(word uint32, j int) byte { return byte(word >> (8 * j)) }

// withByte returns word with its byte j replaced.
func withByte(word uint32, j int, b byte) uint32 { return word&^(0xff<<(8*j)) | uint32(b)<<(8*j) }
