package recovery

import "time"

// rttStats estimates the round trip, as RFC 9002, section 5, does.
type rttStats struct {
	measured  bool
	least     time.Duration
	smoothed  time.Duration
	variation time.Duration
}

// update takes a round trip, without the time for which the peer held its ack.
func (r *rttStats) update(sample time.Duration) {
	sample = max(sample, 0)
	if !r.measured {
		*r = rttStats{measured: true, least: sample, smoothed: sample, variation: sample / 2}
		return
	}
	r.least = min(r.least, sample)
	r.variation += ((r.smoothed - sample).Abs() - r.variation) / 4
	r.smoothed += (sample - r.smoothed) / 8
}

// timerSlack allows for timers and schedulers that run late.
const timerSlack = 5 * time.Millisecond

// timeout returns how long a prompt reply may take.
func (r *rttStats) timeout() time.Duration { return r.smoothed + max(4*r.variation, timerSlack) }

// reorderTimeout returns how old a datagram must be to count as lost, once a
// later one has arrived.
func (r *rttStats) reorderTimeout() time.Duration { return r.smoothed + max(r.smoothed/4, timerSlack) }
