package session

import "time"

// A pacer spreads what is sent over time. The zero value allows a Send at once.
// Rates are in bytes a second, and 0 means no limit.
type pacer struct {
	next time.Time // when the next Send is allowed
}

func (p *pacer) allows(now time.Time) bool { return !now.Before(p.next) }

// start returns when a Send at now counts as made. One that comes a little late
// keeps its place, or slow timers would lower the rate.
func (p *pacer) start(now time.Time) time.Time { return later(p.next, now.Add(-timerSlack)) }

// budget returns how many bytes may go at once. A frame may always go whole.
func (p *pacer) budget(now time.Time, rate float64) int {
	if rate == 0 {
		return BulkBatch
	}
	return bytesIn(now.Add(time.Millisecond).Sub(p.start(now)), rate)
}

func (p *pacer) onSent(now time.Time, size int, rate float64) {
	if rate > 0 {
		p.next = p.start(now).Add(timeFor(size, rate))
	}
}

// pause puts the next Send off.
func (p *pacer) pause(now time.Time, length time.Duration) { p.next = later(p.next, now).Add(length) }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
