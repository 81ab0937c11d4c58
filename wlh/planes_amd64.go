//go:build !purego

package wlh

import "crypto/subtle"

const (
	// chunkLanes is how many lanes of a long text go through the maps together.
	chunkLanes = 1024
	// headSize is a number of bytes that holds any window, and fills whole vectors at any unit.
	headSize = 256
)

// A planeEngine keeps words byte-sliced: plane j holds byte j of many words, so
// that one instruction applies the S-box to a whole vector.
//
// It is a pipeline of lanes, one for each unit of the stream. A
// lane goes in as the 32 bits of ciphertext that start at its unit, and comes
// out as the keystream for the unit N words later. It is right once N words of
// lanes have gone before it.
type planeEngine struct {
	*flavour
	workspace  *[workspaceSize]byte
	maps, unit int

	// stream holds a window and the text after it, where the two must be one piece.
	stream [8*MaxMaps + 4*chunkLanes]byte
	// partial holds what does not fill a vector, or is not yet in the stream's form.
	partial [256 + 16]byte

	rows []byte // for batches, once there has been one
}

// lanes returns the number of units in size bytes.
func (e *planeEngine) lanes(size int) int {
	switch e.unit {
	case 32:
		return size >> 2
	case 8:
		return size
	}
	return size << 3
}

// lag is how far the keystream runs ahead of the ciphertext, in bytes.
func (e *planeEngine) lag() int { return 4 * e.maps }

// roundSize is the most bytes that one stream can encrypt from a given window,
// in whole words.
func (e *planeEngine) roundSize() int {
	if e.unit == 32 {
		return e.lag()
	}
	return e.lag() - 4
}

// vectors returns how many vectors it takes to hold that many lanes.
func (e *planeEngine) vectors(lanes int) int { return (lanes + e.width - 1) / e.width }

// load fills the input planes with the lanes for size bytes of ciphertext, after
// those for the bytes already loaded. Below unit 32 their words reach four bytes further.
func (e *planeEngine) load(ciphertext []byte, size, loaded int) {
	input := e.workspace[atInput+e.lanes(loaded):]
	switch e.unit {
	case 32:
		whole := size &^ (4*e.width - 1)
		if whole > 0 {
			e.splitWords(&input[0], &ciphertext[0], e.vectors(whole/4))
		}
		if whole < size {
			copy(e.partial[:], ciphertext[whole:size])
			e.splitWords(&input[whole/4], &e.partial[0], 1)
		}
	case 8:
		copy(input, ciphertext[:size+4])
	case 1:
		copy(e.partial[:], ciphertext[:size+4])
		e.spreadBits(&input[0], &e.partial[0], e.vectors(8*(size+3)))
	}
}

// loadAfter loads size bytes of the window followed by src. Only their head is
// copied to make it one piece.
func (e *planeEngine) loadAfter(window, src []byte, size int) {
	copy(e.stream[:], window)
	copy(e.stream[len(window):headSize+4], src)
	e.load(e.stream[:], min(size, headSize), 0)
	if size > headSize {
		e.load(src[headSize-len(window):], size-headSize, headSize)
	}
}

// feed takes the loaded lanes for size bytes through the maps.
func (e *planeEngine) feed(size int) {
	// Below unit 32, the next byte of a lane's word is the first of a later lane.
	stride := arrayStride
	if e.unit < 32 {
		stride = e.lanes(1)
	}
	e.planes(&e.workspace[0], &e.workspace[atInput], stride, e.lanes(size), e.lanes(4), e.maps, e.unit < 32)
}

// apply XORs src with the keystream last fed, less its first skip bytes.
func (e *planeEngine) apply(dst, src []byte, skip int) {
	keystream := e.workspace[atKeystream+e.lanes(skip):]
	switch e.unit {
	case 32:
		whole := len(src) &^ (4*e.width - 1)
		if whole > 0 {
			e.joinWords(&keystream[0], &dst[0], &src[0], e.vectors(whole/4))
		}
		if whole < len(src) {
			copy(e.partial[:], src[whole:])
			e.joinWords(&keystream[whole/4], &e.partial[0], &e.partial[0], 1)
			copy(dst[whole:len(src)], e.partial[:])
		}
	case 8:
		subtle.XORBytes(dst, src, keystream)
	case 1:
		e.collectBits(&keystream[0], &e.partial[0], e.vectors(8*len(src)))
		subtle.XORBytes(dst, src, e.partial[:])
	}
}

func (e *planeEngine) decrypt(dst, src, window []byte) {
	lag, chunk := e.lag(), chunkLanes*e.unit/8

	// The first chunk shares its lanes with the warm-up, and ends on a cache line.
	size, skip := min(len(src), chunk, (maxLanes*e.unit/8-lag)&^63), lag
	e.loadAfter(window, src, skip+size)
	for start := 0; size > 0; {
		e.feed(skip + size)
		end := start + size
		// The next chunk is loaded first, since it needs the end of this one's ciphertext.
		size = min(chunk, len(src)-end)
		if size > 0 {
			e.load(src[end-lag:], size, 0)
		}
		e.apply(dst[start:end], src[start:end], skip)
		start, skip = end, 0
	}
}

func (e *planeEngine) encryptInRounds(dst, src, window []byte) {
	lag, round := e.lag(), e.roundSize()
	copy(e.stream[:], window)
	// The first round shares its lanes with the warm-up.
	for skip := lag; len(src) > 0; {
		text := e.stream[len(window):]
		text = text[:copy(text, src)]
		for start := 0; start < len(text); start, skip = start+round, 0 {
			part := text[start:min(start+round, len(text))]
			e.load(e.stream[start+lag-skip:], skip+len(part), 0)
			e.feed(skip + len(part))
			e.apply(part, part, skip)
		}
		copy(dst, text)
		copy(e.stream[:len(window)], e.stream[len(text):])
		dst, src = dst[len(text):], src[len(text):]
	}
}
