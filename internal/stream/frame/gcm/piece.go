package gcm

import (
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
)

// A piece is a job for another core: it opens the frames that lie wholly in one
// stretch of wire. It knows nothing of the wire before the stretch, so the
// scanner deals with any frame that begins there.
type piece struct {
	walker walker
	from   int64 // the bit at which the stretch begins
	wire   view  // the scanner's buffer, up to the end of the stretch

	// The results of Run. Positions are in bits.
	leading    []int64 // the trailers whose frames begin before the stretch, in order
	frames     []frame.Frame
	ends       []int64 // where each frame ends
	firstStart int64   // where the first frame begins, or else the end of the stretch

	given int // how many of the frames the scanner has given out
}

// Run walks the stretch as if it were a whole wire.
func (p *piece) Run() {
	w := &p.walker
	w.plaintext = slices.Grow(w.plaintext[:0], int(p.wire.end()-p.from)/8)
	w.authenticated = 0
	p.frames, p.ends = p.frames[:0], p.ends[:0]
	p.given = 0
	p.firstStart = p.wire.end()
	for f, ok := w.next(p.wire); ok; f, ok = w.next(p.wire) {
		if len(p.frames) == 0 {
			p.firstStart = w.end - w.lengths[0]
		}
		p.frames = append(p.frames, f)
		p.ends = append(p.ends, w.end)
	}
	// A payload never spans a trailer at its own bit alignment. So only the first
	// trailer of each alignment can belong to a frame that begins before the stretch.
	p.leading = slices.DeleteFunc(w.first[:], func(trailer int64) bool {
		if trailer < 0 || trailer >= p.firstStart {
			return true
		}
		h, _ := w.unmask(p.wire, trailer)
		return startOf(trailer, h) >= p.from
	})
	slices.Sort(p.leading)
}
