package frame

import (
	"bytes"

	"github.com/sssc/sssc/internal/frame/cfb/search"
)

// A checker spreads the MAC over the cores. It checks the tags of the frames
// that lie wholly within one piece of the tape, while the piece is in its core's
// cache. The Scanner still decides what is a frame, and only looks the tag up.
type checker struct {
	signer  signer
	scanner *Scanner // for Deliver alone

	verdicts      []verdict
	authenticated int64
}

// A verdict is on the tag that follows the marker at a bit position.
type verdict struct {
	marker  int64
	genuine bool
}

// Inspect follows the Scanner's two rules: no frame spans a marker, and a
// verified frame is most likely followed by an equally long one.
func (c *checker) Inspect(wire, plain []byte, at int64) {
	suite := c.signer.suite
	c.verdicts, c.authenticated = c.verdicts[:0], 0
	last := len(plain) - TrailerSize // where the last whole trailer can begin
	for marker, stride := -1, 0; marker+max(stride, 1) <= last; {
		previous := marker
		if marker += stride; stride == 0 || !bytes.HasPrefix(plain[marker:], suite.marker[:]) {
			i := search.Index(plain[previous+1:last+markerSize], suite.marker[:])
			if i < 0 {
				return
			}
			marker = previous + 1 + i
		}

		h := parseHeader(plain[marker+markerSize:])
		stride = 0
		if payload := marker - suite.padded(h.Length); payload >= window && payload > previous {
			covered := wire[payload-window : marker+TrailerSize]
			genuine := c.signer.verify(covered, h, nil)
			c.verdicts = append(c.verdicts, verdict{(at + int64(marker)) * 8, genuine})
			c.authenticated += int64(len(covered))
			if genuine {
				stride = suite.WireSize(h.Length, h.Flags)
			}
		}
	}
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
		if v.taken++; next.marker == marker {
			return next.genuine, true
		}
	}
	return false, false
}
