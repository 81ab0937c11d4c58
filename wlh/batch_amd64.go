//go:build !purego

package wlh

import "crypto/subtle"

// A batch is transposed: a row holds one byte of each message. A round
// of the plane engine then fills many vectors.
const (
	batchWidth = 32  // messages, and so bytes in a row
	batchBlock = 240 // rows at a time: whole rounds for N = 6, and whole transposes
	batchRows  = 8*MaxMaps + batchBlock + 8
)

// EncryptLanes implements feedback.LaneKernel.
func (e *planeEngine) EncryptLanes(messages [][]byte) int {
	// With fewer messages than this, empty lanes cost more than one stream at a time would.
	fewest := 8
	if e.unit == 8 && e.isa == avx2 {
		fewest = 16
	}
	// At unit 1 a single stream has phases enough to fill the vectors.
	if e.unit == 1 || len(messages) < fewest {
		return 0
	}
	if e.rows == nil {
		e.rows = aligned(batchRows * batchWidth)
	}
	b := batch{planeEngine: e, byteStride: batchWidth, wordStride: 4 * batchWidth}
	if e.unit == 32 {
		b.byteStride, b.wordStride = batchRows/4*batchWidth, batchWidth
	}
	// Spare lanes repeat a message, and write the same bytes again.
	for i := range b.messages {
		b.messages[i] = &messages[min(i, len(messages)-1)][0]
	}
	b.encrypt(len(messages[0]))
	return min(len(messages), batchWidth)
}

// A batch is up to batchWidth messages, transposed into rows. At unit 8 the rows
// are kept in order. At unit 32 they are dealt into four planes, one for each
// byte of a word.
type batch struct {
	*planeEngine
	messages               [batchWidth]*byte
	byteStride, wordStride int
}

func (b *batch) row(r int) []byte { return b.rows[r&3*b.byteStride+r>>2*b.wordStride:] }

func (b *batch) encrypt(length int) {
	lag, round := b.lag(), min(b.roundSize(), b.maxRound())
	window := 2 * lag
	b.transpose(gather, 0, 0, window)
	for r := 0; r < lag; r += round {
		b.feedRows(r, min(round, lag-r))
	}
	for offset := 0; offset+window < length; offset += batchBlock {
		end := min(window+batchBlock, length-offset)
		b.transpose(gather, offset, window, end)
		for r := window; r < end; r += round {
			lanes := b.feedRows(r-lag, min(round, end-r))
			for plane := range b.unit / 8 {
				text := b.row(r + plane)[:lanes]
				subtle.XORBytes(text, text, b.workspace[atKeystream+plane*arrayStride:])
			}
		}
		b.transpose(scatter, offset, window, end)
		for plane := range b.unit / 8 {
			copy(b.row(plane)[:b.lanes(window)*batchWidth], b.row(batchBlock+plane))
		}
	}
}

// maxRound is the most rows that the plane engine takes at once.
func (b *batch) maxRound() int { return chunkLanes / batchWidth * b.unit / 8 }

func (b *batch) feedRows(first, count int) (lanes int) {
	lanes = b.lanes(count) * batchWidth
	b.planes(&b.workspace[0], &b.row(first)[0], b.byteStride, lanes, b.lanes(4)*batchWidth, b.maps, b.unit < 32)
	return lanes
}

const gather, scatter = false, true

// transpose moves the rows from first to end, where row 0 is at offset in each
// message. A last, short step goes back over rows that are already alike on
// both sides.
func (b *batch) transpose(toMessages bool, offset, first, end int) {
	for r := first; r < end; r += 16 {
		r = min(r, end-16)
		if toMessages {
			scatterRows(&b.messages, offset+r, &b.row(r)[0], b.byteStride, b.wordStride)
		} else {
			gatherRows(&b.messages, offset+r, &b.row(r)[0], b.byteStride, b.wordStride)
		}
	}
}
