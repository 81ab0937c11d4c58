package armor

import (
	"bytes"
	"slices"
)

const (
	// minFrame is the length of the shortest frame. Less input needs no probe.
	minFrame = 56

	// bulk is how much input that looks like ciphertext may count as binary, even though
	// no frame has verified in it. It may be a long frame, or one whose key comes later.
	bulk = 64 << 10

	// maxWatched is twice the longest frame, since half of it is dropped at a time.
	maxWatched = 2 * (1<<20 + bulk)
)

// A binaryWatch looks among text for the start of a binary stream.
type binaryWatch struct {
	newProbe func() Probe

	// phases is wordSize for a cipher that reads words, and otherwise 1. Such a cipher
	// finds a frame only if it is in step with it, so each phase has a probe.
	phases int

	held      []byte  // the input from where such a stream would begin; empty if there is none
	probes    []Probe // nil until there is enough for a frame
	fed       int
	takesBulk bool
}

func (w *binaryWatch) reset() {
	w.held = w.held[:0]
	w.probes = nil
	w.fed = 0
}

// see takes a part of the input, and the bytes before it. It reports whether what it
// holds is binary, and how many bytes into a word that must begin.
//
// isBetweenStreams says that no stream of text is known to be under way. Within one, only
// a frame can show that bulk is more than damage.
func (w *binaryWatch) see(before, part []byte, isBetweenStreams bool) (phase int, isBinary bool) {
	if len(w.held) == 0 {
		if isASCII(part) {
			return 0, false
		}
		// Ciphertext may begin with a few bytes that pass for text.
		w.held = append(w.held, afterText(before)...)
		// Bulk says nothing of its phase.
		w.takesBulk = isBetweenStreams && w.phases == 1
	}
	if len(w.held) > maxWatched {
		w.held = slices.Delete(w.held, 0, maxWatched/2)
		w.fed -= maxWatched / 2
	}
	w.held = append(w.held, part...)
	if len(w.held) < minFrame {
		return 0, false
	}
	for len(w.probes) < w.phases {
		probe := w.newProbe()
		probe.Feed(make([]byte, len(w.probes)))
		w.probes = append(w.probes, probe)
	}
	news := w.held[w.fed:]
	w.fed = len(w.held)
	for phase, probe := range w.probes {
		if probe.Feed(news) {
			return phase, true
		}
	}
	return 0, w.takesBulk && len(w.held) >= bulk && looksRandom(w.held[len(w.held)-stepSize:])
}

// afterText returns what follows the last line of armor or base64 that some bytes end in.
func afterText(recent []byte) []byte {
	if last := bytes.LastIndex(recent, endMark); last >= 0 {
		return recent[afterLineEnd(recent, last+len(endMark)):]
	}
	// Ciphertext has line ends too, but seldom one that follows a whole group of digits.
	const group = 4
	isForeign := func(c byte) bool { return !isDigit(c) && c != '=' }
	for end := len(recent); end >= group; end-- {
		isGroup := !slices.ContainsFunc(recent[end-group:end], isForeign)
		if next := afterLineEnd(recent, end); isGroup && (next > end || recent[end-1] == '=') {
			return recent[next:]
		}
	}
	return recent
}
