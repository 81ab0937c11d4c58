package armor

import (
	"bytes"
	"slices"
)

const (
	// minFrame is the length of the shortest frame. Less input needs no probe.
	minFrame = 56

	// bulk is how much input that looks like ciphertext counts as binary, even though no
	// frame has verified in it. It may be a long frame, or one whose key comes later.
	bulk = 64 << 10
)

// A binaryWatch looks among text for the start of a binary stream.
type binaryWatch struct {
	newProbe func() Probe

	held  []byte // the input from where such a stream would begin; empty if there is none
	probe Probe  // nil until there is enough for a frame
	fed   int
}

func (w *binaryWatch) reset() {
	w.held = w.held[:0]
	w.probe = nil
	w.fed = 0
}

// see takes a part of the input, and the bytes before it. It reports whether what it
// holds is binary.
func (w *binaryWatch) see(before, part []byte) bool {
	if len(w.held) == 0 {
		if isASCII(part) {
			return false
		}
		// Ciphertext may begin with a few bytes that pass for text.
		w.held = append(w.held, afterText(before)...)
	}
	w.held = append(w.held, part...)
	if len(w.held) < minFrame {
		return false
	}
	if w.probe == nil {
		w.probe = w.newProbe()
	}
	news := w.held[w.fed:]
	w.fed = len(w.held)
	if w.probe.Feed(news) {
		return true
	}
	if len(w.held) < bulk {
		return false
	}
	if looksRandom(w.held[bulk/2:]) {
		return true
	}
	w.held = slices.Delete(w.held, 0, bulk/2)
	w.probe = nil
	w.fed = 0
	return false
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
