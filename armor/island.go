package armor

import "slices"

const (
	// shapeSize is two lines of base64, which is also the shortest stream with any plaintext.
	shapeSize = 150

	// maxWithheld is how much of an island waits to see whether it is a stream. A stream
	// with longer frames is still read, but its first frame comes out as noise too.
	maxWithheld = 256 << 10

	// maxKept is more than the base64 of the longest frame, and maxWithheld.
	maxKept = 7 * maxWithheld

	// maxBreak is the most input without a run of digits that an island goes on after.
	maxBreak = 256

	// maxGlued is more digits than ciphertext is likely to end in.
	maxGlued = 12
)

// An island is base64 amid input of another form. Base64 is common, so it counts as a
// stream only once a frame has verified in it.
type island struct {
	newProbe func() Probe

	text     []byte // from its first digit on, or the latest of it
	given    int    // how much of that has come out as it is
	sinceRun int    // how much has come since the last run of digits

	readings []*reading
}

// A reading decodes an island from one of the places at which it may truly begin.
type reading struct {
	start   int
	taken   int // up to here in the island's text
	decoder base64Decoder
	probe   Probe
	decoded []byte
}

// add takes the next part of the input, and whether a run of digits is in or near that.
func (i *island) add(part []byte, hasRun bool) {
	if len(i.text) > maxWithheld/4 {
		// Growing by steps would leave several times this much garbage.
		i.text = slices.Grow(i.text, max(maxKept+2*stepSize-len(i.text), 0))
	}
	if len(i.text) > maxKept {
		i.dropOldest()
	}
	i.text = append(i.text, part...)
	i.sinceRun += len(part)
	if hasRun {
		i.sinceRun = 0
	}
}

// dropOldest drops whole groups of digits, so that each reading's start keeps its phase.
func (i *island) dropOldest() {
	i.text = slices.Delete(i.text, 0, maxWithheld)
	i.given -= maxWithheld
	for _, r := range i.readings {
		r.taken -= maxWithheld
	}
}

func (i *island) isOver() bool { return i.sinceRun > maxBreak }

// findStream returns where in the text a stream begins, if a frame has verified.
func (i *island) findStream() (start int, ok bool) {
	if len(i.text) < shapeSize {
		return 0, false
	}
	if i.readings == nil {
		i.chooseStarts()
	}
	for _, r := range i.readings {
		r.decoded = r.decoder.decode(r.decoded[:0], i.text[r.taken:])
		r.taken = len(i.text)
		if r.probe.Feed(r.decoded) {
			return r.start, true
		}
	}
	return 0, false
}

// chooseStarts allows for ciphertext before the island, whose last bytes may happen to be
// digits. They make the first line too long. Without lines, each phase must be tried.
func (i *island) chooseStarts() {
	first := leadingDigits(i.text)
	starts := []int{0, 1, 2, 3}
	if isWrapped := first < maxField; isWrapped {
		second := leadingDigits(i.text[afterLineEnd(i.text, first):])
		starts = []int{gluedDigits(first, second)}
	}
	for _, start := range starts {
		i.readings = append(i.readings, &reading{start: start, taken: start, probe: i.newProbe()})
	}
}

// gluedDigits takes the lengths of the first two lines.
func gluedDigits(first, second int) int {
	width := mimeWidth
	if second == pemWidth && first < mimeWidth {
		width = pemWidth
	}
	if first > width && first < width+maxGlued && first != second {
		return first - width
	}
	return 0
}
