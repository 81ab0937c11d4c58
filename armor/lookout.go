package armor

import "slices"

const (
	// minFrame is the length of the shortest frame. Less input needs no probe.
	minFrame = 56

	// maxWatched is how much input a lookout keeps. That is several of the longest
	// frames, even as UTF-16.
	maxWatched = 8 << 20
)

// A lookout watches the input that a reader of one form has no use for, in case a
// stream of another form begins there.
type lookout struct {
	newProbe func() Probe

	// byWords says that the key's cipher reads words, and so finds a frame only if it
	// is in step with them.
	byWords bool

	held      []byte // the input since the lookout was reset
	hasBinary bool   // whether some of that is not ASCII
	readings  []*reading
}

// A reading is one way to understand the held input.
type reading struct {
	form    Form
	decoder decoder // nil for Binary
	shift   int     // how many bytes must come before the data, to put it in step
	probe   Probe   // nil until there is data
	taken   int     // how much of the held input it has had
	decoded []byte
}

// reset forgets the input so far.
func (l *lookout) reset() {
	l.held = l.held[:0]
	l.hasBinary = false
	l.readings = nil
}

// see takes the next line. It returns the reading in which a frame has verified, or
// nil. The form that is being read already is not tried.
func (l *lookout) see(line []byte, current Form) *reading {
	if len(l.held) > maxWatched {
		l.dropOlderHalf()
	}
	l.held = append(l.held, line...)
	l.hasBinary = l.hasBinary || !isASCII(line)
	if len(l.held) < minFrame {
		return nil
	}
	if l.readings == nil {
		l.readings = l.readingsBeside(current)
	}
	for _, r := range l.readings {
		if (r.form != Binary || l.hasBinary) && l.verifies(r) {
			return r
		}
	}
	return nil
}

// dropOlderHalf also starts the readings again, so that what has verified in one of
// them is still there, and in step, when the held input is read in earnest.
func (l *lookout) dropOlderHalf() {
	l.held = slices.Delete(l.held, 0, len(l.held)/2)
	l.readings = nil
}

func (l *lookout) readingsBeside(current Form) []*reading {
	var readings []*reading
	for _, form := range []Form{Armor, Base64} {
		if form != current {
			readings = append(readings, &reading{form: form, decoder: newDecoder(form)})
		}
	}
	for shift := range wordSize {
		if current != Binary && (shift == 0 || l.byWords) {
			readings = append(readings, &reading{form: Binary, shift: shift})
		}
	}
	return readings
}

// verifies gives a reading the input that it has not had.
func (l *lookout) verifies(r *reading) bool {
	news := l.held[r.taken:]
	r.taken = len(l.held)
	for step := range slices.Chunk(news, stepSize) {
		if r.decoder != nil {
			r.decoded = r.decoder.decode(r.decoded[:0], step)
			step = r.decoded
		}
		if len(step) == 0 {
			continue
		}
		if r.probe == nil {
			r.probe = l.newProbe()
			r.probe.Feed(make([]byte, r.shift))
		}
		if r.probe.Feed(step) {
			return true
		}
	}
	return false
}
