package gcm

import (
	"bytes"
	"crypto/subtle"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

const (
	trailerBits = frame.TrailerSize * 8

	// A search goes in steps that grow, so that its cost follows the distance
	// to the next trailer.
	minStep = 256 * 8
	maxStep = 16 << 10 * 8
)

// A walker holds the rules for what is a frame, and goes through the trailers of
// a wire in order. Its positions are in bits.
type walker struct {
	finder     finder
	keys       frame.StreamKeys
	maxPayload int
	binding    func(frame.Header) []byte // or nil

	progress
	found []int64 // the trailers that the latest step of the search found
	tried int     // how many of those have been dealt with
	step  int64   // how far the next step of the search will reach

	// first holds the first trailer that the search met at each bit alignment, or
	// -1. Such a trailer's frame may begin before this walker's stretch of wire, and
	// is then left to the scanner's walker.
	first [8]int64

	plaintext     []byte // payloads are appended, and the caller empties it
	authenticated int64  // how many bytes have gone through GCM

	// Scratch space.
	header  [frame.HeaderSize]byte
	nonce   [frame.NonceSize]byte
	shifted []byte
}

// progress is what a walker hands on to the one that takes over from it. In a
// walker that is about to search, searched must not be less than end, because the
// scanner may have dropped the wire before end.
type progress struct {
	end      int64    // of the last verified frame, or the start of the wire
	lengths  [2]int64 // of the last frame, and of the latest one with a different length
	guesses  int      // how many of those lengths were tried after end
	searched int64    // every trailer that begins before this is known
	last     [8]int64 // the latest trailer at each alignment, or -1
}

var noTrailers = [8]int64{-1, -1, -1, -1, -1, -1, -1, -1}

func (c *Codec) newWalker() walker {
	return walker{finder: finder{codec: c}, keys: frame.NewStreamKeys(c.frameKey), maxPayload: frame.MaxPayload}
}

// reset starts a wire at a bit position.
func (w *walker) reset(at int64) {
	w.takeOver(progress{end: at, searched: at, last: noTrailers})
	w.first = noTrailers
}

func (w *walker) takeOver(p progress) {
	w.progress = p
	w.found = w.found[:0]
	w.tried = 0
	w.step = minStep
}

// next returns the next verified frame in v, if there is one.
func (w *walker) next(v view) (frame.Frame, bool) {
	if f, ok := w.guess(v); ok {
		return f, true
	}
	return w.searchBefore(v, v.end()-trailerBits+1)
}

// searchBefore returns the next verified frame whose trailer begins before the
// bit limit. The view must hold the whole of any such trailer.
func (w *walker) searchBefore(v view, limit int64) (frame.Frame, bool) {
	for {
		for w.tried < len(w.found) {
			w.tried++
			if f, ok := w.try(v, w.found[w.tried-1]); ok {
				return f, true
			}
		}
		if w.searched >= limit {
			return frame.Frame{}, false
		}
		to := min(w.searched+w.step, limit)
		w.found = w.finder.find(w.found[:0], v, w.searched, to)
		w.tried = 0
		w.searched = to
		w.step = min(2*w.step, maxStep)
	}
}

// guess avoids the search on an undamaged wire. Most frames are as long as a recent
// one, so it looks for a trailer only where a frame of such a length would end.
func (w *walker) guess(v view) (frame.Frame, bool) {
	for w.guesses < len(w.lengths) {
		length := w.lengths[w.guesses]
		if w.end+length > v.end() {
			break
		}
		w.guesses++
		trailer := w.end + length - trailerBits
		if length == 0 || trailer < w.searched {
			continue
		}
		if h, marked := w.unmask(v, trailer); marked && startOf(trailer, h) == w.end {
			if f, ok := w.open(v, trailer, h); ok {
				return f, true
			}
			// Forget a length whose frame has failed. Otherwise copies of one trailer
			// could make the walker authenticate a long payload again and again.
			w.lengths[w.guesses-1] = 0
		}
	}
	return frame.Frame{}, false
}

// try opens the frame of a trailer that a search has found.
func (w *walker) try(v view, trailer int64) (frame.Frame, bool) {
	previous := w.last[trailer%8]
	w.last[trailer%8] = trailer
	if w.first[trailer%8] < 0 {
		w.first[trailer%8] = trailer
	}
	// A real payload never contains a trailer. Refusing such a frame unread means
	// that no byte is authenticated over and over, so the work stays linear.
	if h, _ := w.unmask(v, trailer); startOf(trailer, h) > previous {
		return w.open(v, trailer, h)
	}
	return frame.Frame{}, false
}

// startOf returns the bit at which a frame begins, going by its trailer.
func startOf(trailer int64, h frame.Header) int64 { return trailer - int64(h.Length)*8 }

// unmask returns a trailer's header and whether its marker is right, and leaves
// the header's bytes in w.header.
func (w *walker) unmask(v view, trailer int64) (_ frame.Header, marked bool) {
	b, mask := v.bytes(trailer, frame.TrailerSize, &w.shifted), &w.finder.mask
	mask.compute(w.finder.codec.header, b, 3)
	subtle.XORBytes(w.header[:], b[frame.TagSize+frame.MarkerSize:], mask.header())
	return frame.ParseHeader(w.header[:]), bytes.Equal(mask.marker(), b[frame.TagSize:][:frame.MarkerSize])
}

// open verifies the frame whose header was just unmasked, and moves past it.
func (w *walker) open(v view, trailer int64, h frame.Header) (frame.Frame, bool) {
	start := startOf(trailer, h)
	if h.Length > w.maxPayload || start < max(w.end, v.start*8) {
		return frame.Frame{}, false
	}
	var binding []byte
	if w.binding != nil {
		binding = w.binding(h)
	}
	w.authenticated += int64(h.Length)
	w.plaintext = slices.Grow(w.plaintext, h.Length)
	sealed := v.bytes(start, h.Length+frame.TagSize, &w.shifted)
	plaintext, err := w.keys.For(h.Stream, binding).Open(w.plaintext, h.AppendNonce(w.nonce[:0]), sealed, w.header[:])
	if err != nil {
		return frame.Frame{}, false
	}
	f := frame.Frame{Header: h, Payload: plaintext[len(w.plaintext):], WireOffset: start / 8, Skipped: frame.BytesFor(start - w.end)}
	w.plaintext = plaintext
	w.end = trailer + trailerBits
	if length := w.end - start; length != w.lengths[0] {
		w.lengths = [2]int64{length, w.lengths[0]}
	}
	w.guesses = 0
	w.searched = max(w.searched, w.end)
	w.step = minStep
	for w.tried < len(w.found) && w.found[w.tried] < w.end {
		w.tried++
	}
	return f, true
}
