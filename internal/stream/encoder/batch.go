package encoder

import (
	"bytes"
	"slices"

	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/stream/parity"
)

// framing is how a stream's plaintext is cut into frames.
type framing struct {
	codec     frame.Codec
	frameSize int
	flags     frame.Flags // of every frame
	lines     bool
	datagrams bool
}

// A batch is a run of frames that one goroutine seals.
type batch struct {
	*framing
	sealer    frame.Sealer
	plaintext []byte
	wire      []byte // may begin with control frames
	ends      []int  // where each frame ends in wire, if they are datagrams

	// With parity: where the plaintext goes in its group, and at which offset.
	group   []byte
	inGroup int

	own      []byte // its buffer for plaintext, while it uses the group's
	borrowed bool
}

// borrow has the batch gather its plaintext in the group, if that has the space.
func (b *batch) borrow(space []byte) {
	if space != nil && !b.borrowed {
		b.own = b.plaintext
		b.plaintext = space
		b.borrowed = true
	}
}

func (b *batch) giveBack() {
	if b.borrowed {
		b.plaintext = b.own
		b.borrowed = false
	}
}

func (b *batch) Run() {
	for at := 0; at < len(b.plaintext); {
		n, flags := b.nextRun(at)
		b.wire = b.sealer.SealAll(b.wire, b.plaintext[at:at+n], b.frameSize, flags, nil)
		b.endFrame()
		at += n
	}
	if !b.borrowed {
		copy(b.group, b.plaintext)
	}
}

func (b *batch) endFrame() {
	if b.datagrams {
		b.ends = append(b.ends, len(b.wire))
	}
}

// nextRun returns how much plaintext from an index on can be cut into full frames
// with the same flags, of which the last may be short.
func (b *batch) nextRun(at int) (n int, flags frame.Flags) {
	rest := b.plaintext[at:]
	first := rest[:min(len(rest), b.frameSize)]
	flags = b.flags
	if b.group != nil && b.inGroup+at == 0 {
		flags |= parity.GroupStart
	}
	toBoundary := b.frameSize - (b.inGroup+at)%b.frameSize
	switch {
	case b.lines && isText(first):
		if len(first) < len(rest) {
			first = first[:wholeLines(first)]
		}
	case b.group != nil && toBoundary < b.frameSize:
		// After a short frame, frames get back in step with the shards.
		first = first[:min(len(first), toBoundary)]
	case !b.lines && !b.datagrams && flags == b.flags:
		return len(rest), flags
	}
	return b.codec.Fits(first), flags
}

// wholeLines returns the length of text up to its last line end, or all of it if
// it has none.
func wholeLines(text []byte) int {
	if end := bytes.LastIndexByte(text, '\n'); end >= 0 {
		return end + 1
	}
	return len(text)
}

// isText reports whether data has no control character that a log would lack.
func isText(data []byte) bool {
	const escape = 0x1b
	return !slices.ContainsFunc(data, func(c byte) bool { return c < '\a' || c > '\r' && c < ' ' && c != escape })
}
