package session

import (
	"github.com/sssc/sssc/internal/stream/frame"
	"github.com/sssc/sssc/internal/wire/linecode"
)

// The line code lies between a protocol and its paths. The protocol's counts and rates are
// of the bytes above the code. Only Config.Rate is of those below it.

// encodeLine returns what to put on the wire for the bytes of one Send, which it overwrites.
func (e *End) encodeLine(wire []byte) []byte {
	if !e.config.Wire.LineCode {
		return wire
	}
	e.uncoded = append(e.uncoded[:0], wire...)
	return linecode.Encode(wire[:0], e.uncoded)
}

// decodeLine returns the bytes for the protocol. They are valid until the next Send or Receive.
func (e *End) decodeLine(p *Path, wire []byte) []byte {
	if !e.config.Wire.LineCode {
		return wire
	}
	before := p.decoder.Stats().Corrected
	e.uncoded = p.decoder.Decode(e.uncoded[:0], wire)
	e.events.stats.Corrected += p.decoder.Stats().Corrected - before
	return e.uncoded
}

// fillWholeWords shortens a frame's plaintext so that the frame ends with a full word of the
// line code, since a short word has as much overhead as a full one.
func fillWholeWords(size int) int {
	words := (size + frame.TrailerSize) / linecode.MaxData
	if words == 0 {
		return size
	}
	return words*linecode.MaxData - frame.TrailerSize
}

// A bitErrorWatch looks at the damage on a line without the code, and decides whether the
// code would be worth its overhead.
//
// The code mends flipped bits, and not lost bytes. A receiver cannot read a damaged frame,
// but it can tell the two apart: if bits were flipped, the wire that it skipped is exactly
// as long as the frames that held the missing plaintext.
type bitErrorWatch struct {
	verified, skipped int64 // bytes of wire
	faults            int   // runs of skipped bytes
	faultsInPlace     int   // those that are known to have kept their length
}

const (
	// faultsPerVerdict is how many faults are judged together.
	faultsPerVerdict = 32
	// longestFault is the most that one fault counts for, so that the noise of a single fade
	// does not decide the verdict.
	longestFault = 4 << 10
	// The code pays once this share of the wire is damaged by flipped bits.
	codeWorthyDamage = 0.12
	// Beyond this share, most faults span resent frames or statuses, whose length is unknown.
	// Lost bytes hardly ever do that much harm to a link that is still up, so half as many
	// faults are enough for the advice.
	heavyDamage = 0.5
)

// onFrame takes a frame that has verified, the wire that was skipped before it, and how
// much plaintext is missing there. It reports whether to advise the code.
func (w *bitErrorWatch) onFrame(wireSize int, skipped int64, missing uint64) bool {
	w.verified += int64(wireSize)
	if skipped == 0 {
		return false
	}
	w.skipped += min(skipped, longestFault)
	w.faults++
	if missing > 0 && missing < uint64(skipped) && isOverheadOfFrames(skipped-int64(missing)) {
		w.faultsInPlace++
	}
	damage := float64(w.skipped) / float64(w.skipped+w.verified)
	if w.faults < faultsPerVerdict {
		return damage >= heavyDamage && w.faults >= faultsPerVerdict/2
	}
	areFlips := w.faultsInPlace >= w.faults/4
	*w = bitErrorWatch{}
	return damage >= codeWorthyDamage && areFlips
}

// isOverheadOfFrames reports whether so many bytes are the overhead of whole frames. Under a
// feedback cipher, a frame that stands alone has a restart too.
func isOverheadOfFrames(size int64) bool {
	return size%frame.TrailerSize == 0 || size%(frame.TrailerSize+frame.RestartSize) == 0
}

// watchBitErrors takes a frame of the session before its plaintext is accepted. It advises
// the line code once in a run.
func (e *sealedLink) watchBitErrors(f frame.Frame) {
	wire := e.config.Wire
	if wire.LineCode || wire.Datagrams || e.saidBitErrors || !e.peer.known {
		return
	}
	missing := f.Offset - min(f.Offset, e.peer.stream.highest)
	if e.bitErrors.onFrame(e.codec.WireSize(f.Length, f.Flags), f.Skipped, missing) {
		e.saidBitErrors = true
		e.Report(Event{Kind: BitErrors})
	}
}
