package cfb

import (
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/cfb/tape"
)

// A walker holds the rules for what is a frame. It goes through the markers of
// a tape in order, and leaves the tags to its verify function.
type walker struct {
	codec      *Codec
	finders    []finder
	maxPayload int
	verify     verifier
	onFailure  func(failedTrailer) // or nil

	// Positions on the wire, in bits.
	first      int64 // where the wire begins
	start, end int64 // of the last verified frame
	expected   int64 // where the next marker begins if the frames are equally long, or 0
	refused    int64 // an expected marker whose tag failed

	shifted []byte // plaintext moved back onto byte boundaries
}

// A verifier checks the tag of the frame whose marker and payload begin at the given bits.
type verifier func(t tape.View, marker, payload int64, h frame.Header) bool

func newWalker(codec *Codec, verify verifier) walker {
	return walker{codec: codec, finders: newFinders(codec), maxPayload: frame.MaxPayload, verify: verify}
}

// reset starts a wire at a byte position.
func (w *walker) reset(at int64) {
	w.first, w.start, w.end = at*8, at*8, at*8
	w.expected, w.refused = 0, 0
	for i := range w.finders {
		f := &w.finders[i]
		f.at = at + window
		f.found = false
		f.last = -1
	}
}

// awaits reports whether the expected trailer lies beyond the ready bytes.
func (w *walker) awaits(ready int64) bool {
	return w.expected != 0 && ready*8 < w.expected+frame.TrailerSize*8
}

// next returns the next verified frame in t, if there is one.
func (w *walker) next(t tape.View) (frame.Frame, bool) {
	if f, ok := w.tryExpected(t); ok {
		return f, true
	}
	return w.search(t)
}

// tryExpected avoids the search on an undamaged wire, by looking where the next frame
// would end if it were as long as the last. A payload never holds a marker, so if
// that frame verifies, the search would have found nothing before it.
func (w *walker) tryExpected(t tape.View) (frame.Frame, bool) {
	marker := w.expected
	if marker == 0 || w.awaits(t.Ready()) {
		return frame.Frame{}, false
	}
	w.expected = 0
	if !w.finders[marker%8].matches(t, marker/8) {
		return frame.Frame{}, false
	}
	h := w.header(t, marker)
	if w.startOf(marker, h) != w.end {
		return frame.Frame{}, false
	}
	// If the tag fails, the search will come to this marker and must not check it again.
	w.refused = marker
	return w.open(t, marker, h)
}

// search tries the markers in order, until one verifies.
func (w *walker) search(t tape.View) (frame.Frame, bool) {
	for {
		var first *finder
		for i := range w.finders {
			if f := &w.finders[i]; f.seek(t) && (first == nil || f.bit() < first.bit()) {
				first = f
			}
		}
		if first == nil {
			return frame.Frame{}, false
		}
		marker, previous := first.bit(), first.last
		first.last = first.at
		first.skipTo(marker + 1)

		// A real payload never contains a marker. Refusing such a frame unread means
		// that no byte is authenticated over and over, so the work stays linear.
		h := w.header(t, marker)
		if marker != w.refused && marker/8-int64(w.codec.padded(h.Length)) > previous {
			if f, ok := w.open(t, marker, h); ok {
				return f, true
			}
		}
		if w.onFailure != nil {
			w.onFailure(failedTrailer{marker, h})
		}
	}
}

func (w *walker) header(t tape.View, marker int64) frame.Header {
	return frame.ParseHeader(bytesAt(t.Plaintext, marker+frame.MarkerSize*8, frame.HeaderSize, &w.shifted))
}

// startOf returns the bit at which a frame begins, going by its trailer.
func (w *walker) startOf(marker int64, h frame.Header) int64 {
	return marker - int64(w.codec.WireSize(h.Length, h.Flags)-frame.TrailerSize)*8
}

// open verifies the frame whose marker begins at the given bit, and moves past it.
func (w *walker) open(t tape.View, marker int64, h frame.Header) (frame.Frame, bool) {
	start := w.startOf(marker, h)
	payload := marker - int64(w.codec.padded(h.Length))*8
	if h.Length > w.maxPayload || start < w.end || payload < w.first+window*8 || !w.verify(t, marker, payload, h) {
		return frame.Frame{}, false
	}
	f := frame.Frame{
		Header:     h,
		Payload:    bytesAt(t.Plaintext, payload, h.Length, &w.shifted),
		WireOffset: start / 8,
		Skipped:    frame.BytesFor(start - w.end),
	}
	w.start, w.end = start, marker+frame.TrailerSize*8
	w.expected = w.end + marker - start
	for i := range w.finders {
		w.finders[i].skipTo(w.end)
	}
	return f, true
}

// bytesAt returns the n bytes that begin at a bit position in one part of the tape,
// its wire or its plaintext. Unless that position is a byte boundary, they are
// shifted into scratch.
func bytesAt(part func(from, to int64) []byte, bit int64, n int, scratch *[]byte) []byte {
	from := bit / 8
	if bit%8 == 0 {
		return part(from, from+int64(n))
	}
	*scratch = frame.Realign((*scratch)[:0], part(from, from+int64(n)+1), uint(bit%8))
	return *scratch
}
