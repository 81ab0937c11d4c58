package session

import "time"

const (
	// ackBytes of data frames earn an ack at once. Fewer wait for at least minAckDelay.
	ackBytes    = 400
	minAckDelay = 25 * time.Millisecond
	// ackSpacing keeps a fast line from earning an ack for each frame.
	ackSpacing = time.Millisecond
	// An ack that takes the place of this end's own data waits for this much of it.
	ackSpacingBytes = 2500
)

// An ackTracker counts what arrives from one run of the peer, and says when to
// acknowledge it.
type ackTracker struct {
	wireBytes   uint64    // all that has arrived
	latestAt    time.Time // when the newest frame did
	latestBytes uint64    // wireBytes at that time

	// Since the last ack.
	bytes, frames int       // of data
	firstAt       time.Time // when the first of them arrived
	urgent        bool      // a gap has opened, or the peer has asked
	ackedAt       time.Time
}

// onFrame takes a frame of the session, and the wire that was skipped before it.
func (t *ackTracker) onFrame(now time.Time, wireSize, skipped int, isNewest, isData bool) {
	t.wireBytes += uint64(wireSize + skipped)
	if isNewest {
		t.latestAt = now
		t.latestBytes = t.wireBytes
	}
	if !isData {
		return
	}
	if t.frames == 0 {
		t.firstAt = now
	}
	t.bytes += wireSize
	t.frames++
}

func (t *ackTracker) pending() bool { return t.urgent || t.frames > 0 }

// dueAt returns when a pending ack must go. The peer stalls at maxFrames.
func (t *ackTracker) dueAt(spacing, maxDelay time.Duration, maxFrames int) time.Time {
	switch {
	case t.frames >= max(maxFrames/4, 1) || t.bytes >= BulkBatch:
		return t.firstAt
	case t.urgent:
		return t.ackedAt.Add(ackSpacing)
	case t.bytes >= ackBytes:
		return t.ackedAt.Add(min(spacing, maxDelay))
	}
	return t.firstAt.Add(maxDelay)
}

func (t *ackTracker) onAckSent(now time.Time) {
	t.bytes = 0
	t.frames = 0
	t.urgent = false
	t.ackedAt = now
}
