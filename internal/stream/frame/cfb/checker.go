package cfb

import (
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/frame/cfb/tape"
)

// A checker lets the cores share the work of checking tags. It walks one piece of
// the tape as if that were a whole wire, on the core that has just decrypted the
// piece and so has it in cache, and notes which tags are genuine. The scanner still
// decides what is a frame, but looks each tag's verdict up instead of computing it.
type checker struct {
	walker  walker
	signer  signer
	scanner *scanner // only Deliver may use it, since Inspect runs on another goroutine

	verdicts      []verdict
	authenticated int64
}

// A verdict says whether a trailer's tag is genuine. The trailer is named by the bit
// at which its marker begins.
type verdict struct {
	marker  int64
	genuine bool
}

func (s *scanner) newChecker() tape.Inspector {
	c := &checker{signer: s.signer.codec.newSigner(), scanner: s}
	c.walker = newWalker(s.signer.codec, c.verify)
	// A checker looks only at byte boundaries. Frames that a bit slip has shifted
	// are left to the scanner.
	c.walker.finders = c.walker.finders[:1]
	return c
}

func (c *checker) Inspect(piece tape.View) {
	c.verdicts = c.verdicts[:0]
	c.authenticated = 0
	c.walker.reset(piece.Start())
	for more := true; more; {
		_, more = c.walker.next(piece)
	}
}

func (c *checker) verify(piece tape.View, marker, payload int64, h frame.Header) bool {
	covered := piece.Wire(payload/8-window, marker/8+frame.TrailerSize)
	genuine := c.signer.verify(covered, h, nil)
	c.verdicts = append(c.verdicts, verdict{marker, genuine})
	c.authenticated += int64(len(covered))
	return genuine
}

func (c *checker) Deliver() {
	c.scanner.verdicts.add(c.verdicts)
	c.scanner.authenticated += c.authenticated
}

// verdicts are a queue, in the order of the wire.
type verdicts struct {
	queue []verdict
	taken int
}

func (v *verdicts) clear() { v.queue, v.taken = v.queue[:0], 0 }

func (v *verdicts) add(more []verdict) {
	if v.taken > len(v.queue)/2 {
		v.queue, v.taken = append(v.queue[:0], v.queue[v.taken:]...), 0
	}
	v.queue = append(v.queue, more...)
}

// take returns the verdict on a marker, and drops those before it.
func (v *verdicts) take(marker int64) (genuine, known bool) {
	for v.taken < len(v.queue) && v.queue[v.taken].marker <= marker {
		next := v.queue[v.taken]
		v.taken++
		if next.marker == marker {
			return next.genuine, true
		}
	}
	return false, false
}
