package encoder

// What a sealedFormat does about its flushPolicy.

import (
	"bytes"
	"time"
)

func (f *sealedFormat) sendDue() error {
	// Whole lines go first, which may leave only a line that has just begun.
	if hasCome(f.policy.pauseDue()) || hasCome(f.policy.frameDue()) {
		f.policy.notePause()
		if err := f.sendAtPause(); err != nil {
			return err
		}
	}
	if hasCome(f.policy.frameDue()) {
		if err := f.flush(); err != nil {
			return err
		}
	}
	if hasCome(f.policy.parityDue()) {
		if err := f.endGroup(false); err != nil {
			return err
		}
	}
	if hasCome(f.policy.heartbeatDue()) {
		return f.sendHeartbeat()
	}
	return nil
}

// sendAtPause writes out what a pause in the input should not hold back. In a live
// stream of lines, the start of a line may wait for its end until it is due.
func (f *sealedFormat) sendAtPause() error {
	held := f.open.plaintext
	n := len(held)
	if f.policy.isLive() && f.lines && isText(held) {
		n = bytes.LastIndexByte(held, '\n') + 1
	}
	return f.sendNow(n)
}

// sendLiveBatch writes a full batch out at once. A slow line may take long over that,
// so the size of a batch follows the line's pace, and nothing that is due waits long.
func (f *sealedFormat) sendLiveBatch(n int) error {
	began := time.Now()
	if err := f.sendNow(n); err != nil {
		return err
	}
	took := time.Since(began)
	if took > f.policy.latency/8 {
		f.batchSize = max(f.batchSize/f.frameSize/2, 1) * f.frameSize
	} else if took < f.policy.latency/32 {
		f.batchSize = min(f.batchSize+f.frameSize, fullBatchSize(f.frameSize))
	}
	// The input has not paused. It has been kept waiting.
	f.policy.notePause()
	return f.sendDue()
}
