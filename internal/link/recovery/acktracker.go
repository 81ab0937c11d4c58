package recovery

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

// An AckTracker counts what arrives from one run of the peer, and says when to
// acknowledge it.
type AckTracker struct {
	wireBytes   uint64    // all that has arrived
	latestAt    time.Time // when the newest frame did
	latestBytes uint64    // wireBytes at that time

	// Since the last ack.
	bytes, frames int       // of data
	firstAt       time.Time // when the first of them arrived
	urgent        bool      // a gap has opened, or the peer has asked
	ackedAt       time.Time
}

// OnFrame takes a frame of the session, and the wire that was skipped before it.
func (t *AckTracker) OnFrame(now time.Time, wireSize, skipped int, isNewest, isData bool) {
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

// Hurry makes an ack due at once, since a gap has opened or the peer has asked for one.
func (t *AckTracker) Hurry() { t.urgent = true }

// Pending reports whether the peer is owed an ack.
func (t *AckTracker) Pending() bool { return t.urgent || t.frames > 0 }

// DueAt returns when a pending ack must go. The peer stalls once it has maxFrames in flight.
// If this end has data of its own waiting, busyRate is the rate of its line, and otherwise 0.
func (t *AckTracker) DueAt(busyRate float64, maxDelay time.Duration, maxFrames int) time.Time {
	spacing := ackSpacing
	if busyRate > 0 {
		spacing = max(spacing, TimeFor(ackSpacingBytes, busyRate))
	}
	switch {
	case t.frames >= max(maxFrames/4, 1) || t.bytes >= MaxBurst:
		return t.firstAt
	case t.urgent:
		return t.ackedAt.Add(ackSpacing)
	case t.bytes >= ackBytes:
		return t.ackedAt.Add(min(spacing, maxDelay))
	}
	return t.firstAt.Add(maxDelay)
}

// Acknowledge fills in the times and the count of an ack that is about to be sent. The
// receiver's clock counts from start.
func (t *AckTracker) Acknowledge(a *Ack, start, now time.Time) {
	a.Arrival = t.latestAt.Sub(start)
	a.Delay = now.Sub(t.latestAt)
	a.WireBytes = t.latestBytes

	t.bytes = 0
	t.frames = 0
	t.urgent = false
	t.ackedAt = now
}
